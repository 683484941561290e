#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "text_file.hpp"

namespace example {

/// Numbers by columns, with the line of the file that each row came from.
struct table {
  std::vector<std::vector<double>> columns;
  std::vector<std::size_t> lines;
};

inline std::string trimmed(const std::string& text, const char* padding = " \t\"'") {
  const std::size_t first = text.find_first_not_of(padding);
  return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(padding) + 1 - first);
}

/// Splits at tabs, or else semicolons, or else commas, or else spaces. Empty fields at either end are dropped.
inline std::vector<std::string> fields_of(const std::string& whole_line) {
  const std::string line = trimmed(whole_line, " \t;,");
  char separator = ' ';
  for (const char candidate : {',', ';', '\t'})
    separator = line.find(candidate) != std::string::npos ? candidate : separator;
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char each : line) {
    quoted = quoted != (each == '"');
    if (each != separator || quoted) {
      fields.back() += each;
    } else if (separator != ' ' || !fields.back().empty()) {
      fields.emplace_back();
    }
  }
  for (std::string& field : fields) field = trimmed(field);
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

/// With a decimal point or a decimal comma.
inline std::optional<double> number_in(std::string field) {
  std::ranges::replace(field, ',', '.');
  if (field.starts_with('+')) field.erase(0, 1);
  double value = std::nan("");
  const char* const end = field.data() + field.size();
  return std::from_chars(field.data(), end, value).ptr == end && std::isfinite(value) ? std::optional(value)
                                                                                      : std::nullopt;
}

/// The index of the table's first line: the first, after any [Data], whose fields are mostly numbers. A damaged first
/// row so still belongs to the table, and is reported.
inline std::size_t table_start(const std::vector<std::vector<std::string>>& rows) {
  const auto mostly_numbers = [](const std::vector<std::string>& row) {
    return row.size() >= 2 &&
           2 * std::ranges::count_if(row, [](const auto& field) { return number_in(field).has_value(); }) >=
               std::ssize(row);
  };
  const auto is_data = [&](const std::vector<std::string>& row) {
    return mostly_numbers(row) && (number_in(row[0]) || row.size() > 2);
  };
  const auto marker = std::ranges::find(rows, std::vector<std::string>{"[Data]"});
  auto first = std::find_if(marker == rows.end() ? rows.begin() : marker, rows.end(), is_data);
  // Just above, a word and a number are a row whose first field is damaged, unless they end a list of such settings.
  const auto ends_in_number = [&](std::ptrdiff_t above) {
    return first - rows.begin() >= above && !first[-above].empty() && first[-above].size() <= 2 &&
           number_in(first[-above].back());
  };
  if (first != rows.end() && first->size() == 2 && ends_in_number(1) && !ends_in_number(2)) --first;
  return static_cast<std::size_t>(first - rows.begin());
}

/// Reads a table as instruments and spreadsheets save it. Any lines may stand above it; within it, blank lines and
/// those that start with # are passed over, and any other that is not a row of numbers is an error.
inline table read_table(const std::string& path) {
  std::vector<std::vector<std::string>> rows;
  for (const std::string& line : read_lines(path))
    rows.push_back(trimmed(line).starts_with('#') ? std::vector<std::string>() : fields_of(line));
  table result;
  char decimal_mark = 0;
  for (std::size_t k = table_start(rows); k < rows.size(); ++k) {
    if (rows[k].empty()) continue;
    const auto fail = [&](const auto&... words) {
      std::ostringstream message;
      ((message << path << ", line " << k + 1 << ": ") << ... << words);
      throw std::runtime_error(message.str());
    };
    if (result.columns.empty()) result.columns.resize(rows[k].size());
    if (rows[k].size() != result.columns.size())
      fail("it has ", rows[k].size(), " fields, but line ", result.lines.front(), " has ", result.columns.size());
    for (std::size_t c = 0; c < rows[k].size(); ++c) {
      const std::string& field = rows[k][c];
      const std::optional<double> value = number_in(field);
      if (!value) fail("'", field, "' is not a finite number");
      if (const std::size_t mark = field.find_first_of(".,"); mark != std::string::npos) {
        if (decimal_mark != 0 && field[mark] != decimal_mark)
          fail("'", field,
               "' has another decimal mark than the numbers before it: save the file without thousands separators");
        decimal_mark = field[mark];
      }
      result.columns[c].push_back(value.value_or(0));
    }
    result.lines.push_back(k + 1);
  }
  if (result.lines.empty()) throw std::runtime_error(path + " has no rows of two or more numbers");
  return result;
}

}  // namespace example
