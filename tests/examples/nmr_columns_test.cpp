#include "examples/nmr_columns.hpp"

#include "tests/support/scratch_file.hpp"

namespace test {

namespace {

using decay_values = std::vector<std::vector<double>>;

decay_values decay_in(const std::string& bytes, const example::decay_choices& choices = {}) {
  const auto text = example::find_table(scratch_file(bytes).path(), example::is_decay_header);
  return example::read_columns(text, example::decay_columns(text, choices)).columns;
}

}  // namespace

TEST_CASE("decay columns: a real signal is found by headers, or else by order") {
  for (const std::string text :
       {"1 9\n2 7\n", "signal,time\n9,1\n7,2\n", "y,t\n9,1\n7,2\n", "Amplitude;Zeit\nV;ms\n9;1\n7;2\n",
        "# signal time\n9 1\n7 2\n", "Signal (a.u.) Time (ms)\n9 1\n7 2\n", "core,EchoTime,y\nA,1,9\nA,2,7\n",
        ",time,y\n0,1,9\n1,2,7\n", "\"time\" \"y\"\n\"1\" 1 9\n\"2\" 2 7\n", "echo,time,signal\n5,1,9\n6,2,7\n",
        "time,signal,error\n1,9,3\n2,7,3\n", "Relaxation time\n1 9\n2 7\n", "Signal decay\n1 9\n2 7\n",
        "ms,signal,T\n1,9,25\n2,7,25\n", "1 0 9\n2 0 7\n", "Sample N/A\n1 9\n2 7\n", "Scans 8\n# t a\n1 9\n2 7\n",
        "Acquisition settings\nScans 8\nEchoes 2\n1 9\n2 7\n"}) {
    CAPTURE(text);
    CHECK(decay_in(text) == decay_values{{1, 2}, {9, 7}});
  }
}

TEST_CASE("decay columns: a complex signal is found by headers, or else by order") {
  for (const std::string text :
       {"1 9 4\n2 7 3\n", "[Data]\nX\tY\tReal\tImaginary\n1\t0\t9\t4\n2\t0\t7\t3\n", "time,I,Q\n1,9,4\n2,7,3\n",
        "Im,magnitude,Re,time\n4,10,9,1\n3,8,7,2\n", "Gain 40 dB\n1 9 4\n2 7 3\n", "Signal vs time\n1 9 4\n2 7 3\n"}) {
    CAPTURE(text);
    CHECK(decay_in(text) == decay_values{{1, 2}, {9, 7}, {4, 3}});
  }
}

TEST_CASE("decay columns: choices overrule headers and order") {
  CHECK(decay_in("9 1\n7 2\n", {.time = "2"}) == decay_values{{1, 2}, {9, 7}});
  CHECK(decay_in("time,signal,b\n1,9,4\n2,7,3\n", {.signal = "B"}) == decay_values{{1, 2}, {4, 3}});
  CHECK(decay_in("1 9 4\n2 7 3\n", {.imaginary = "none"}) == decay_values{{1, 2}, {9, 7}});
  CHECK(decay_in("1 9 4\n2 7 3\n", {.imaginary = "2"}) == decay_values{{1, 2}, {4, 3}, {9, 7}});
}

TEST_CASE("decay columns: doubt and damage are reported") {
  const auto read = [](const std::string& text) { return [text] { decay_in(text); }; };
  check_throws<std::runtime_error>(read("time,a,b,c\n1,2,3,4\n2,3,4,5\n"), {"--signal", "column 4 ('c')"});
  check_throws<std::runtime_error>(read("1 0\n2 0\n"), {"zero"});
  check_throws<std::runtime_error>(read("time,signal\nlost,9\nbad,8\n3,7\n"), {"line 2", "line 3"});
  check_throws<std::runtime_error>(read("time,real,imag\n1,9,NaN\n2,7,NaN\n"), {"line 2", "line 3"});
  check_throws<std::runtime_error>([] { decay_in("1 9\n2 7\n", {.time = "1", .signal = "1"}); }, {"twice"});
}

}  // namespace test
