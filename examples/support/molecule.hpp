#pragma once

#include <array>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "fields.hpp"
#include "line_faults.hpp"
#include "text_file.hpp"

namespace example {

struct molecule {
  std::vector<std::array<double, 3>> positions;
  std::vector<double> charges;
  std::vector<double> radii;
};

/// In fixed columns, a wide negative number touches the one before it.
inline field_list pqr_fields(const std::string& line) {
  std::string spaced;
  for (const char each : with_plain_spaces(line.substr(0, line.find('#')))) {
    if (each == '-' && !spaced.empty() && is_digit(spaced.back())) spaced += ' ';
    spaced += each == '"' ? ' ' : each;
  }
  field_list fields = fields_of(spaced, ' ');
  // Some programs end with the element's symbol.
  const auto is_letter = [](char each) { return each >= 'a' && each <= 'z'; };
  if (!fields.empty() && fields.back().size() <= 2 && std::ranges::all_of(lower_case(fields.back()), is_letter))
    fields.pop_back();
  return fields;
}

/// The last five fields of an atom's line: x, y, z, the charge and the radius.
inline std::optional<std::array<double, 5>> pqr_numbers(const field_list& fields, std::size_t line,
                                                        line_faults& faults) {
  std::array<double, 5> numbers{};
  const std::size_t first = fields.size() - std::min(fields.size(), numbers.size());
  // The residue's number comes before them. It would pass for x where one is missing, and x for it where there are six.
  const auto is_whole = [](const std::string& field) {
    return std::ranges::any_of(field, is_digit) && field.find_first_of(".,") == std::string::npos;
  };
  if (first < 3 || !is_whole(fields[first - 1])) {
    faults.add(line, "does not end in a residue's number, x, y, z, a charge and a radius, with spaces between them");
    return std::nullopt;
  }
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const std::optional<double> value = number_in(fields[first + k]);
    if (!value || (k == 4 && *value < 0)) {
      faults.add(line, "has '" + fields[first + k] +
                           (value ? "' as its radius" : "', which is not a finite number with a decimal point"));
      return std::nullopt;
    }
    numbers[k] = *value;
  }
  return numbers;
}

/// The atoms of a PQR file. The error names every line that is damaged.
inline molecule read_pqr(const std::string& path) {
  molecule atoms;
  line_faults faults;
  std::map<std::array<double, 3>, std::size_t> line_at;
  const std::vector<std::string> lines = read_lines(path);
  for (std::size_t line = 1; line <= lines.size(); ++line) {
    const std::string record = lower_case(trimmed(lines[line - 1]));
    if (record.starts_with("model") && !atoms.charges.empty()) faults.add(line, "starts a second model: keep one");
    if (!record.starts_with("atom") && !record.starts_with("hetatm")) continue;
    const auto numbers = pqr_numbers(pqr_fields(lines[line - 1]), line, faults);
    if (!numbers) continue;
    const auto [x, y, z, charge, radius] = *numbers;
    if (const auto [earlier, is_new] = line_at.try_emplace({x, y, z}, line); !is_new)
      faults.add(line, "has an atom in the same place as line " + std::to_string(earlier->second));
    atoms.positions.push_back({x, y, z});
    atoms.charges.push_back(charge);
    atoms.radii.push_back(radius);
  }
  faults.throw_if_any(path);
  if (atoms.charges.empty()) throw std::runtime_error(path + " has no ATOM or HETATM lines: is it a PQR file?");
  return atoms;
}

}  // namespace example
