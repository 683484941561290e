// The electrostatic energy of a molecule and the forces on its atoms, from one plan for 1 / r and its gradient.
// The molecule is in free space, or is repeated in a periodic cell.

#include <map>
#include <numeric>
#include <swallowtail/swallowtail.hpp>

#include "molecule_cell.hpp"
#include "molecule_pqr.hpp"
#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;

struct atom_list {
  std::vector<st::point<double, 3>> positions;
  std::vector<double> charges;
  std::vector<double> radii;
};

std::optional<example::unit_cell> chosen_cell(const example::arguments& given) {
  const std::string& choice = given.text("--cell");
  if (choice == "none") return std::nullopt;
  if (choice != "file") return example::cell_of(example::fields_of(choice, ','), "--cell");
  if (given.file().empty()) throw std::runtime_error("--cell file needs a PQR file with a CRYST1 record");
  std::vector<std::string> notes;
  const example::unit_cell cell = example::read_cell(given.file(), notes);
  for (const std::string& note : notes) std::cerr << "note: " << note << '\n';
  return cell;
}

atom_list read_atoms(const std::string& path, const std::string& model, const std::optional<example::unit_cell>& cell) {
  const example::table rows = example::read_pqr(path, model);
  for (const std::string& note : rows.notes) std::cerr << "note: " << note << '\n';
  atom_list atoms{{}, rows.columns[3], rows.columns[4]};
  example::line_faults faults;
  std::map<st::point<double, 3>, std::size_t> line_at;
  for (std::size_t i = 0; i < rows.lines.size(); ++i) {
    atoms.positions.push_back({rows.columns[0][i], rows.columns[1][i], rows.columns[2][i]});
    // The plan would leave such a pair out, as it does an atom's pair with itself.
    const st::point<double, 3> place = cell ? example::place_in(*cell, atoms.positions.back()) : atoms.positions.back();
    if (const auto [earlier, is_new] = line_at.try_emplace(place, rows.lines[i]); !is_new)
      faults.add(rows.lines[i], std::string("has an atom in the same place ") + (cell ? "of the cell " : "") +
                                    "as line " + std::to_string(earlier->second));
  }
  faults.throw_if_any(path);
  return atoms;
}

/// A ball of rock salt, 60 angstroms across.
atom_list salt() {
  constexpr int reach = 11;
  constexpr double spacing = 2.82;
  atom_list ions;
  for (int a = -reach; a <= reach; ++a) {
    for (int b = -reach; b <= reach; ++b) {
      for (int c = -reach; c <= reach; ++c) {
        if (a * a + b * b + c * c > reach * reach) continue;
        const bool is_sodium = (a + b + c) % 2 == 0;
        ions.positions.push_back({a * spacing, b * spacing, c * spacing});
        ions.charges.push_back(is_sodium ? 1 : -1);
        ions.radii.push_back(is_sodium ? 1.02 : 1.81);
      }
    }
  }
  return ions;
}

/// Seen along the z axis, as shaded balls whose colours show a level from 0 to 1.
void draw(const std::string& path, const atom_list& atoms, const std::vector<double>& levels) {
  constexpr std::size_t side = 700;
  const auto radius = [&](std::size_t i) { return std::max(atoms.radii[i], 0.5); };
  std::array lower{HUGE_VAL, HUGE_VAL};
  std::array upper{-HUGE_VAL, -HUGE_VAL};
  for (std::size_t k = 0; k < 2 * levels.size(); ++k) {
    lower[k % 2] = std::min(lower[k % 2], atoms.positions[k / 2][k % 2] - radius(k / 2));
    upper[k % 2] = std::max(upper[k % 2], atoms.positions[k / 2][k % 2] + radius(k / 2));
  }
  const double scale = (side - 1) / std::max(upper[0] - lower[0], upper[1] - lower[1]);

  std::vector<double> depths(side * side, -HUGE_VAL);
  std::vector<example::colour> pixels(side * side, {1, 1, 1});
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double right = (atoms.positions[i][0] - lower[0]) * scale;
    const double down = (upper[1] - atoms.positions[i][1]) * scale;
    const double size = radius(i) * scale;
    const auto first = [&](double centre) { return static_cast<std::size_t>(std::max(0.0, centre - size)); };
    for (std::size_t row = first(down); row < side && static_cast<double>(row) < down + size; ++row) {
      for (std::size_t column = first(right); column < side && static_cast<double>(column) < right + size; ++column) {
        const double height =
            1 - std::pow(std::hypot(static_cast<double>(row) - down, static_cast<double>(column) - right) / size, 2);
        const double depth = atoms.positions[i][2] + radius(i) * std::sqrt(std::max(height, 0.0));
        if (height <= 0 || depth <= depths[row * side + column]) continue;
        depths[row * side + column] = depth;
        pixels[row * side + column] = example::heat(0.15 + 0.85 * levels[i]);
        for (double& channel : pixels[row * side + column]) channel *= 0.45 + 0.55 * std::sqrt(height);
      }
    }
  }
  example::write_png(path, side, side,
                     [&](std::size_t row, std::size_t column) { return pixels[row * side + column]; });
}

void molecule(const example::arguments& given) {
  const std::optional<example::unit_cell> cell = chosen_cell(given);
  const atom_list atoms = given.file().empty() ? salt() : read_atoms(given.file(), given.text("--model"), cell);
  if (const double charge = std::reduce(atoms.charges.begin(), atoms.charges.end()); cell && std::abs(charge) > 1e-3)
    std::cerr << "note: the cell has a charge of " << charge << " e, which a uniform background neutralises\n";
  const std::size_t count = atoms.charges.size();

  example::stopwatch clock;
  const auto coulomb = st::zero_on_diagonal(1 / st::norm(st::x - st::y));
  const auto plan = [&](const auto&... periodic) {
    return st::plan<3>(st::stack(coulomb, -st::grad_x(coulomb)), atoms.positions, atoms.positions, st::applications(1),
                       st::tolerance(given.number("--tolerance", 0, 1)), st::progress(example::progress_bar()),
                       periodic...);
  };
  const auto op = cell ? plan(st::periodic(*cell)) : plan();
  const auto fields = op(atoms.charges);  // the potential and the field's three components, atom by atom
  std::cout << op.report() << count << " atoms in " << clock.lap() << " s\n";

  double energy = 0;
  std::array<double, 3> total{};
  std::vector<double> forces(count);
  for (std::size_t i = 0; i < count; ++i) {
    energy += atoms.charges[i] * fields(4 * i) / 2;
    for (std::size_t d = 0; d < 3; ++d) total[d] += atoms.charges[i] * fields(4 * i + 1 + d);
    forces[i] = std::abs(atoms.charges[i]) * std::hypot(fields(4 * i + 1), fields(4 * i + 2), fields(4 * i + 3));
  }
  constexpr double kilocalories_per_mole = 332.0637;  // in e^2 / angstrom
  const auto strongest = std::ranges::max_element(forces);
  const double most = *strongest;
  std::cout << std::setprecision(9) << "energy " << energy << " e^2/A = " << energy * kilocalories_per_mole
            << " kcal/mol\n"
            << std::setprecision(4) << "greatest force " << most << " e^2/A^2, on atom "
            << strongest - forces.begin() + 1 << "\nthe forces add up to " << std::setprecision(1)
            << std::hypot(total[0], total[1], total[2]) << ", where exact ones give zero\n";

  for (double& force : forces) force = most > 0 ? std::sqrt(force / most) : 0;
  draw(given.text("--output"), atoms, forces);
  std::cout << "wrote " << given.text("--output") << ": the atoms, brighter where the force is greater\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "molecule [ATOMS.pqr]: the energy and forces of a molecule, or of a ball of salt. In a file of several models, "
      "--model takes a number from 1, or all. --cell repeats the atoms: it takes a,b,c or a,b,c,alpha,beta,gamma, or "
      "file for the CRYST1 record. The options and their defaults:",
      {{"--model", "auto"}, {"--cell", "none"}, {"--tolerance", "1e-6"}, {"--output", "molecule.png"}},
      true};
  return example::run(argc, argv, usage, molecule);
}
