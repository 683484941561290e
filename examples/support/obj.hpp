#pragma once

#include <span>

#include "fields.hpp"
#include "line_faults.hpp"
#include "polygon.hpp"
#include "text_file.hpp"

namespace example {

/// The numbers after the keyword of a vertex or a face. A face's are indices of the `vertices` vertices above it.
inline std::vector<double> obj_numbers(const field_list& words, bool is_face, std::size_t vertices, std::size_t line,
                                       line_faults& faults) {
  if (words.size() < 4)
    faults.add(line, is_face ? "has a face without three vertices" : "has a vertex without three coordinates");
  std::vector<double> numbers;
  for (const std::string& word : std::span(words).subspan(1)) {
    const std::optional<double> value = number_in(is_face ? word.substr(0, word.find('/')) : word);
    if (!value) {
      faults.add(line, "has '" + word +
                           (is_numeral(word) ? "', but OBJ numbers have a decimal point and no thousands separators"
                                             : "', which is not a finite number"));
    } else if (is_face &&
               (*value == 0 || *value != std::floor(*value) || std::abs(*value) > static_cast<double>(vertices))) {
      faults.add(line,
                 "has '" + word + "', which names none of the " + std::to_string(vertices) + " vertices above it");
    }
    numbers.push_back(value.value_or(0));
  }
  return numbers;
}

/// The triangles of a Wavefront OBJ file. The error names every line that is damaged.
inline std::vector<triangle> read_obj(const std::string& path) {
  line_faults faults;
  std::vector<vector3> vertices;
  std::vector<std::pair<std::size_t, std::vector<double>>> faces;  // the line, and the indices from 1
  const std::vector<std::string> lines = read_lines(path);
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const std::size_t line = k + 1;
    const auto statement_part = [&] { return trimmed(with_plain_spaces(lines[k].substr(0, lines[k].find('#')))); };
    std::string statement = statement_part();
    const std::string keyword = lower_case(statement.substr(0, statement.find_first_of(" \t,;")));
    if (keyword != "v" && keyword != "f") continue;
    while (statement.ends_with('\\') && ++k < lines.size())
      statement.replace(statement.size() - 1, 1, ' ' + statement_part());
    std::vector<double> numbers = obj_numbers(fields_of(statement, ' '), keyword == "f", vertices.size(), line, faults);
    if (keyword == "v") {
      numbers.resize(3);
      vertices.push_back({numbers[0], numbers[1], numbers[2]});
    } else {
      for (double& index : numbers) index += index < 0 ? static_cast<double>(vertices.size() + 1) : 0;
      faces.emplace_back(line, numbers);
    }
  }
  faults.throw_if_any(path);

  std::vector<triangle> triangles;
  for (const auto& [line, indices] : faces) {
    std::vector<vector3> corners;
    for (const double index : indices) corners.push_back(vertices[static_cast<std::size_t>(index) - 1]);
    if (const auto pieces = triangulate(corners)) {
      triangles.insert(triangles.end(), pieces->begin(), pieces->end());
    } else {
      faults.add(line, "has a face that is not a simple polygon: its edges cross or overlap");
    }
  }
  faults.throw_if_any(path);
  if (triangles.empty())
    throw std::runtime_error(path + (faces.empty() ? " has no faces: is it a Wavefront OBJ file?" : " has no area"));
  return triangles;
}

}  // namespace example
