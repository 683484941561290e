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

TEST_CASE("table: text columns are skipped, and the separator is the whole table's") {
  const std::vector<std::vector<double>> expected{{0.5, 1, 2}, {-30, 2000, 1.25}};
  for (const std::string text :
       {"a,b,c,0.5,-30\na,,c,1,2000\n,b,c,2,1.25\n", "t,s,note\n0.5,-30\n1,2000,\"wet; 5, or 6\"\n2,1.25,\n",
        "0,5 -30\n1 2000\n2 1,25\n", "sep=;\nt;core;s\n0,5;2\" plug;\u221230\n1;a, b;2D3\n2;c;1,25\n",
        "0.5 -30 ok\n1 2000 after 2 tries\n2 1.25 ok\n", "\"0.5 -30\"\n1 2000,\n2 1.25 # 3 scans\n",
        "0.5\t-30\n1 2000\n\t2\t1.25\n"}) {
    CAPTURE(text);
    CHECK(example::read_table(scratch_file(text).path()).columns == expected);
  }
}

TEST_CASE("table: every damaged row is named, the first ones too") {
  const auto read = [](const std::string& text) { return [text] { example::read_table(scratch_file(text).path()); }; };
  for (const std::string row : {"#VALUE!,2,3", "1,#VALUE!,#N/A", "#WERT!,#WERT!,#WERT!", "####,2,3", "1,,", "1,x,y"}) {
    CAPTURE(row);
    check_throws<std::runtime_error>(read(row + "\n2,3,4\n3,4,5\n"), {"1 damaged", "line 1 "});
    check_throws<std::runtime_error>(read("t,a,b\n" + row + "\n" + row + "\n2,3,4\n3,4,5\n" + row),
                                     {"3 damaged", "line 2 ", "line 3 ", "line 6 "});
  }
  check_throws<std::runtime_error>(read("t s\n#VALUE! 2\n2 3\n"), {"line 2", "'#VALUE!'", "column 1 ('t')"});
  check_throws<std::runtime_error>(read("1 2 3.5,ok\n2 3 4.5,ok\n"), {"line 1", "'3.5,ok'"});
  check_throws<std::runtime_error>(read("0,5;1\n1,5\n2,5;3\n"), {"line 2 has 1 field"});
  check_throws<std::runtime_error>(read("1,\"1,234\"\n2,987\n"), {"line 1", "thousands"});
  check_throws<std::runtime_error>(read("1\t1 234,5\n2\t1 100,5\n"), {"line 1", "line 2", "thousands"});
  check_throws<std::runtime_error>(read("a,1,2\nb,2,3\nTotal,3,5\n"), {"line 3", "sums up"});
}

TEST_CASE("table: a column is called by its header or its number") {
  const auto text =
      example::find_table(scratch_file("Lon (deg)  Lat (deg)  v  V\n1 2 3 x4\n5 6 7 8\n9 10 11 12").path());
  CHECK(example::column_called(text, "lat") == 1);
  CHECK(example::column_called(text, "V") == 3);
  CHECK(example::column_called(text, "1") == 0);
  check_throws<std::runtime_error>([&] { example::column_called(text, "5"); }, {"no column '5'", "'Lat (deg)'"});
  const example::table data = example::read_columns(text, {2, 0});
  CHECK(data.columns == std::vector<std::vector<double>>{{3, 7, 11}, {1, 5, 9}});
  CHECK(data.notes == std::vector<std::string>{"line 2 has 'x4' in column 4 ('V'), which is not used"});
}

TEST_CASE("table: headers are the same in every encoding") {
  const auto widened = [](const std::string& latin1, std::size_t width, bool big_endian) {
    std::string bytes(width * latin1.size(), '\0');
    for (std::size_t k = 0; k < latin1.size(); ++k) bytes[width * k + (big_endian ? width - 1 : 0)] = latin1[k];
    return bytes;
  };
  const std::string latin1 = "\xb5s,a\n1,2\n";
  for (const std::string& bytes : {latin1, std::string("µs,a\n1,2\n"), "\xff\xfe" + widened(latin1, 2, false),
                                   widened(latin1, 2, true), std::string("\0\0\xfe\xff", 4) + widened(latin1, 4, true)})
    CHECK(example::find_table(scratch_file(bytes).path()).headers == example::field_list{"µs", "a"});
}

TEST_CASE("table: exponents and lone symbols do not make a file pass for another encoding") {
  for (const std::string text : {"1e0,\u22121e0\n2e0,3e0\n", "1,-1,25\xb0\n2,3,25\xb0\n"}) {
    CAPTURE(text);
    CHECK(example::read_table(scratch_file(text).path()).columns == std::vector<std::vector<double>>{{1, 2}, {-1, 3}});
  }
}

TEST_CASE("table: a number is all of its field") {
  CHECK(example::number_in("-.1e+1") == -1);
  CHECK(example::number_in("0.30000000000000004") == 0.1 + 0.2);
  CHECK(example::number_in("1,5", ",") == 1.5);
  CHECK(example::number_in("+3E-400") == 0);
  for (const char* text : {"", ".", "1,5", "1e", "1e-", "0x10", "nan", "1e999", "1 2", "--1", "+-1", "inf"})
    CHECK(!example::number_in(text));
}

}  // namespace test
