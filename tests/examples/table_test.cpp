#include "examples/support/table.hpp"

#include "tests/support/scratch_file.hpp"

namespace test {

TEST_CASE("table: the same numbers, however they were saved") {
  const std::vector<std::vector<double>> expected{{0.5, 1, 2}, {-30, 2000, 1.25}};
  for (const std::string text : {"0.5 -30\n1   2e3\n 2 1.25", "Scans 8\nEchoes 3\n0.5 -30\n1 2e3\n2 1.25",
                                 "Size=3,1\r\n1 2\r\n[Data]\r\nt\tsignal\n0.5\t-30\r\n\r\n1\t+2000\t\r2\t1.25\r\n",
                                 "\uFEFF0,5;-30\n1;2000\n# a note\n2;1,25\n;\n",
                                 "Echoes,3\n\"t\",\"s\"\n\"0,5\",\"-30\"\n1, 2000\n2,\"1,25\"\n"}) {
    CAPTURE(text);
    CHECK(example::read_table(scratch_file(text).path()).columns == expected);
  }
}

TEST_CASE("table: a wrong line is named") {
  const auto read = [](const std::string& text) { return [text] { example::read_table(scratch_file(text).path()); }; };
  check_throws<std::runtime_error>(read("t,s\n1,2\n2,x\n"), {"line 3", "'x'"});
  check_throws<std::runtime_error>(read("t,s\n1,nan\n2,3\n"), {"line 2", "'nan'"});
  check_throws<std::runtime_error>(read("t,s\nn/a,2\n2,3\n"), {"line 2", "'n/a'"});
  check_throws<std::runtime_error>(read("t,s\n,2\n2,3\n"), {"line 2 has 1"});
  check_throws<std::runtime_error>(read("1,2\n2,3,4\n"), {"line 2", "3 fields"});
  check_throws<std::runtime_error>(read("0.5\t1,234\n"), {"line 1", "thousands"});
  check_throws<std::runtime_error>(read("only words\n"), {"no rows"});
}

}  // namespace test
