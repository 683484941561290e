#pragma once

#include <algorithm>
#include <array>
#include <iomanip>
#include <locale>
#include <ostream>
#include <sstream>
#include <string>

#include <swallowtail/core/study/table.hpp>
#include <swallowtail/support/chart.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail {

namespace detail {

inline constexpr std::array study_columns{"basis",        "order",           "entry_error",
                                          "l2_error",     "estimated_error", "condition",
                                          "plan_seconds", "apply_seconds",   "memory_bytes"};

/// Calls put(column, value) for the headings and for each row, which then end their lines. The caller's stream may
/// write decimal commas, so this returns text.
template <class Put>
std::string study_lines(const study_table& table, int digits, const Put& put) {
  std::ostringstream lines;
  lines.imbue(std::locale::classic());
  lines.precision(digits);
  for (std::size_t k = 0; k < study_columns.size(); ++k) put(lines, k, study_columns[k]);
  for (const study_row& row : table.rows) {
    lines << '\n';
    std::size_t column = 0;
    const auto put_all = [&](const auto&... values) { (put(lines, column++, values), ...); };
    put_all(row.basis, row.order, row.entry_error, row.l2_error, row.estimated_error, row.condition, row.plan_seconds,
            row.apply_seconds, row.memory_bytes);
  }
  return lines.str() + '\n';
}

inline void write_study_text(std::ostream& stream, const std::string& words, const char* function) {
  if (!(stream << words << std::flush)) throw input_error(text(function, " could not write to its stream"));
}

}  // namespace detail

SWALLOWTAIL_CORE void study_table::write_csv(std::ostream& stream) const {
  const auto put = []<class Value>(std::ostream& line, std::size_t column, const Value& value) {
    line << (column > 0 ? "," : "");
    if constexpr (std::same_as<Value, std::string>) {
      value.find_first_of(",\"\r\n") == std::string::npos ? line << value : line << std::quoted(value, '"', '"');
    } else {
      line << value;
    }
  };
  detail::write_study_text(stream, detail::study_lines(*this, 17, put), "write_csv");
}

SWALLOWTAIL_CORE void study_table::write_svg(std::ostream& stream) const {
  std::vector<detail::chart> charts{{"", {"order", "largest error of an entry"}, {false, true}},
                                    {"", {"order", "condition number"}, {false, true}},
                                    {"", {"order", "seconds for one application"}, {false, true}},
                                    {"", {"seconds for one application", "largest error of an entry"}, {true, true}}};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const study_row& row = rows[k];
    const auto order = static_cast<double>(row.order);
    // A basis that has broken down leaves the chart at the top.
    const double error = row.entry_error < 10 ? row.entry_error : 10;
    const std::array<std::array<double, 2>, 4> points{
        {{order, error}, {order, row.condition}, {order, row.apply_seconds}, {row.apply_seconds, error}}};
    for (std::size_t c = 0; c < charts.size(); ++c) {
      if (k == 0 || row.basis != rows[k - 1].basis || row.order == rows[0].order)
        charts[c].lines.push_back({row.basis});
      charts[c].lines.back().points.push_back(points[c]);
    }
  }
  detail::write_study_text(stream, svg_of(charts), "write_svg");
}

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const study_table& table) {
  std::size_t longest = 5;
  for (const study_row& row : table.rows) longest = std::max(longest, row.basis.size());
  return stream << detail::study_lines(table, 3, [&](std::ostream& line, std::size_t column, const auto& value) {
           const std::size_t width = column == 0 ? longest : std::string(detail::study_columns[column]).size() + 2;
           line << (column == 0 ? std::left : std::right) << std::setw(static_cast<int>(width)) << value;
         });
}

}  // namespace swallowtail
