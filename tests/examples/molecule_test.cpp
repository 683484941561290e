#include "examples/support/molecule.hpp"

#include "tests/support/catch.hpp"
#include "tests/support/scratch_file.hpp"

namespace test::molecules {

example::molecule read(const std::string& text) { return example::read_pqr(scratch_file(text).path()); }

TEST_CASE("table: PQR files in free and in fixed columns") {
  const example::molecule atoms = read(
      "REMARK 1 2 3 4 5 6\r\n"
      "ATOM      1  N   NTE     1      67.253  25.892  -0.145  0.185 1.824\r\n"
      "HETATM12345  O5' HOH A  52A   -100.500-200.250-300.125 -0.834 1.661 O\r\n"
      "END\r\n");
  CHECK(atoms.positions == std::vector<std::array<double, 3>>{{67.253, 25.892, -0.145}, {-100.5, -200.25, -300.125}});
  CHECK(atoms.charges == std::vector{0.185, -0.834});
  CHECK(atoms.radii == std::vector{1.824, 1.661});
}

TEST_CASE("table: a damaged PQR line is named") {
  const std::string good = "ATOM 1 N NTE 1 1.0 2.0 3.0 0.5 1.8\n";
  for (const char* bad : {"ATOM 2 C PHE 1 4.0 2.0 3.0 1.8", "ATOM 2 C PHE 1 4.0 2.0 3.0 0.5 1.8 0.1",
                          "ATOM 2 C PHE 1 4,0 2,0 3,0 0,5 1,8", "ATOM 2 C PHE 1 4.0 2.0 nan 0.5 1.8",
                          "ATOM 2 C PHE 1 1.0 2.0 3.0 0.5 1.8", "MODEL 2"})
    check_throws<std::runtime_error>([&] { read(good + bad); }, {"line 2 "});
  check_throws<std::runtime_error>([] { read("v 1 2 3"); }, {"is it a PQR file?"});
}

}  // namespace test::molecules
