#pragma once

#include <array>
#include <numbers>

#include "support/table.hpp"

namespace example {

/// The three edges of a periodic cell, as vectors.
using unit_cell = std::array<std::array<double, 3>, 3>;

/// From the lengths a, b and c, and perhaps the angles alpha, beta and gamma in degrees. As in the PDB, a lies on the
/// x axis and b in the xy plane. The messages name the source.
inline unit_cell cell_of(const field_list& fields, const std::string& source) {
  std::array<double, 6> given{0, 0, 0, 90, 90, 90};
  if (fields.size() != 3 && fields.size() != 6)
    throw std::runtime_error(source + " needs three lengths, or those and three angles in degrees");
  for (std::size_t k = 0; k < fields.size(); ++k) {
    given[k] = number_in(fields[k]).value_or(0);
    if (given[k] > 0 && (k < 3 || given[k] < 180)) continue;
    throw std::runtime_error(
        source + " has '" + fields[k] + "' for " +
        (k < 3 ? "a length, which must be positive" : "an angle, which must be between 0 and 180"));
  }
  // This form is exact for a right angle.
  const auto cosine = [&](std::size_t k) { return std::sin((90 - given[k]) * std::numbers::pi / 180); };
  const double sine = std::sqrt(1 - cosine(5) * cosine(5));
  const double slant = (cosine(3) - cosine(4) * cosine(5)) / sine;
  const double height_squared = 1 - cosine(4) * cosine(4) - slant * slant;
  if (height_squared < 1e-12) throw std::runtime_error(source + " has angles that no cell has");
  return {{{given[0], 0, 0},
           {given[1] * cosine(5), given[1] * sine, 0},
           {given[2] * cosine(4), given[2] * slant, given[2] * std::sqrt(height_squared)}}};
}

/// The cell of a file's CRYST1 records, which must agree. Its space group is not applied, and a note says so.
inline unit_cell read_cell(const std::string& path, std::vector<std::string>& notes) {
  // A length has three decimals, and may fill its fixed column.
  static const boost::regex touching(R"(\.\d{3}(?=\d{5}\.))");
  static const boost::regex without_symmetry(R"(p ?1( \d+)?|)");
  std::optional<unit_cell> found;
  std::size_t number = 0;
  for (const std::string& line : read_lines(path)) {
    ++number;
    const std::string text = lower_case(trimmed(with_plain_spaces(line)));
    if (!text.starts_with("cryst1")) continue;
    const std::string source = path + ": the CRYST1 record on line " + std::to_string(number);
    field_list fields = fields_of(boost::regex_replace(text.substr(6), touching, "$& "), ' ');
    std::string group;
    for (std::size_t k = 6; k < fields.size(); ++k) group += (k > 6 ? " " : "") + fields[k];
    fields.resize(std::min<std::size_t>(fields.size(), 6));
    const unit_cell cell = cell_of(fields, source);
    if (cell == cell_of({"1", "1", "1"}, source))
      throw std::runtime_error(source + " has edges of 1, which stand for no cell: give --cell its lengths");
    if (found && *found != cell)
      throw std::runtime_error(source + " differs from the one before: give --cell its lengths");
    if (!found && !boost::regex_match(group, without_symmetry))
      notes.push_back(source + " names a space group, but only the atoms in the file are repeated");
    found = cell;
  }
  if (!found) throw std::runtime_error(path + " has no CRYST1 record: give --cell its lengths");
  return *found;
}

/// A point's coordinates along the edges, in millionths and without whole edges, which are the same for all its images.
inline std::array<double, 3> place_in(const unit_cell& cell, std::array<double, 3> point) {
  for (std::size_t d = 3; d-- > 0;) {
    const double edges = point[d] / cell[d][d];
    for (std::size_t e = 0; e < d; ++e) point[e] -= edges * cell[d][e];
    point[d] = std::fmod(std::round(1e6 * (edges - std::floor(edges))), 1e6);
  }
  return point;
}

}  // namespace example
