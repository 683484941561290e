#include "examples/molecule_pqr.hpp"

#include "examples/molecule_cell.hpp"
#include "tests/support/scratch_file.hpp"

namespace test {

namespace {

using atom_columns = std::vector<std::vector<double>>;

atom_columns atoms_in(const std::string& text, const std::string& model = "auto") {
  return example::read_pqr(scratch_file(text).path(), model).columns;
}

}  // namespace

TEST_CASE("table: the records of a PQR file") {
  const std::string atom = "ATOM 1 O5' ADE A 1 1.5 2.5 3.5 -0.5 1.25\n";
  CHECK(atoms_in("REMARK 1 2 3 4 5\n" + atom + "TER\nHETATM10000 O HOH 2 4.000-100.000 6.0 0.25 1.5\nEND\n") ==
        atom_columns{{1.5, 4}, {2.5, -100}, {3.5, 6}, {-0.5, 0.25}, {1.25, 1.5}});
  for (const char* end : {"", " C", " x"}) {
    check_throws<std::runtime_error>([&] { atoms_in(atom + "ATOM 2 C ADE A 1 1.5 2.5 3.5 -0.5" + end + '\n' + atom); },
                                     {"line 2"});
  }
  check_throws<std::runtime_error>([&] { atoms_in("1 2 3 4 5\n"); }, {"ATOM"});
}

TEST_CASE("table: a PQR file may have elements, but a PDB file has no charges") {
  CHECK(atoms_in("ATOM      1  O   HOH B   7       4.250  -1.500   0.125 -0.83400000   1.520  O  \n"
                 "HETATM    2 ZN    ZN B   8       6.000   2.000   3.000  2.00000000   1.390 Zn2+\n") ==
        atom_columns{{4.25, 6}, {-1.5, 2}, {0.125, 3}, {-0.834, 2}, {1.52, 1.39}});
  check_throws<std::runtime_error>(
      [] { atoms_in("ATOM      1  O   HOH B   7       4.250  -1.500   0.125  1.00 23.50           O  \n"); }, {"PDB"});
}

TEST_CASE("table: the fixed columns of a PQR file may run together") {
  CHECK(atoms_in("ATOM      1  O   HOH     7    1204.2502001.5003000.125 -0.8341 1.5200\n"
                 "ATOM      2  X   ION  1008    -204.250-101.5001000.001-12.000112.5000\n") ==
        atom_columns{{1204.25, -204.25}, {2001.5, -101.5}, {3000.125, 1000.001}, {-0.8341, -12.0001}, {1.52, 12.5}});
  // With four decimals, nothing says where the first number ends.
  check_throws<std::runtime_error>([] { atoms_in("ATOM 1 O HOH 7 104.2501201.5000 3.0000 -0.8 1.5\n"); }, {"line 1"});
}

TEST_CASE("table: the models of a PQR file are joined only on request") {
  const std::string first = "ATOM 1 O HOH 1 1.5 2.5 3.5 -0.5 1.25\n";
  const std::string second = "ATOM 1 O HOH 1 1.75 2.5 3.5 -0.5 1.25\n";
  for (const std::string& text : {"MODEL 1\n" + first + "ENDMDL\nMODEL 2\n" + second + "ENDMDL\nEND\n",
                                  "MODEL 1\n" + first + "MODEL 2\n" + second, first + "END\n" + second + "END\n"}) {
    CAPTURE(text);
    for (const char* model : {"auto", "3"})
      check_throws<std::runtime_error>([&] { atoms_in(text, model); }, {"2 models", "--model"});
    CHECK(atoms_in(text, "2").front() == std::vector{1.75});
    CHECK(atoms_in(text, "all").front() == std::vector{1.5, 1.75});
  }
  CHECK(atoms_in("MODEL 1\n" + first + "TER\n" + second + "ENDMDL\nEND\n").front() == std::vector{1.5, 1.75});
}

TEST_CASE("table: a CRYST1 record gives the edges of a cell") {
  std::vector<std::string> notes;
  const auto cell_in = [&](const std::string& text) { return example::read_cell(scratch_file(text).path(), notes); };
  const std::string box = "CRYST1   52.00010058.600   61.900  90.00  90.00  90.00 P 1           1\n";
  CHECK(cell_in(box + box) == example::unit_cell{{{52, 0, 0}, {0, 10058.6, 0}, {0, 0, 61.9}}});
  CHECK(notes.empty());

  const example::unit_cell cell = cell_in("CRYST1    2.000    3.000    5.000  70.00  80.00 120.00 P -1          2\n");
  CHECK(notes.size() == 1);
  const auto dot = [&](std::size_t a, std::size_t b) {
    return cell[a][0] * cell[b][0] + cell[a][1] * cell[b][1] + cell[a][2] * cell[b][2];
  };
  const std::array expected{4.0, 9.0, 25.0, 5.1303021498850, 1.7364817766693, -3.0};
  const std::array found{dot(0, 0), dot(1, 1), dot(2, 2), dot(1, 2), dot(0, 2), dot(0, 1)};
  for (std::size_t k = 0; k < found.size(); ++k) CHECK(std::abs(found[k] - expected[k]) < 1e-12);
  CHECK(example::place_in(cell, cell[2]) == example::place_in(cell, {0, 0, 0}));

  check_throws<std::runtime_error>([&] { cell_in("END\n"); }, {"no CRYST1"});
  check_throws<std::runtime_error>([&] { cell_in("CRYST1 1.000 1.000 1.000 90.00 90.00 90.00 P 1 1\n"); }, {"no cell"});
  check_throws<std::runtime_error>([&] { cell_in(box + "CRYST1 5 5 5 90 90 90\n"); }, {"line 2", "differs"});
  check_throws<std::runtime_error>([&] { cell_in("CRYST1 5 5 5 30 30 90\n"); }, {"angles"});
  check_throws<std::runtime_error>([&] { cell_in("CRYST1 5 -5 5 90 90 90\n"); }, {"-5", "positive"});
}

}  // namespace test
