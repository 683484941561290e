#pragma once

#include <algorithm>
#include <boost/algorithm/string/trim.hpp>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "fields.hpp"
#include "text_file.hpp"

namespace example {

struct text_row {
  std::size_t line = 0;
  field_list fields;
};

/// A table as it stands in its file, before any column is chosen.
struct text_table {
  std::string path;
  char separator = ' ';
  field_list headers;                ///< One for each column, empty where the file has none.
  bool header_may_be_title = false;  ///< Words between spaces can match the number of columns by chance.
  std::vector<bool> holds_numbers;
  std::vector<text_row> rows;
  std::vector<std::size_t> doubtful_lines;  ///< Left out, though they stand where rows do.
};

/// Whether the caller knows a column by this header. It tells the header from titles and units around it.
using header_test = std::function<bool(const std::string&)>;

namespace layout {

inline bool is_comment(const std::string& line) { return trimmed(line).starts_with('#'); }
inline bool is_value(const std::string& field) { return is_numeral(field) || is_failed_number(field); }

inline field_list row_fields(const std::string& line, char separator) {
  if (separator != ' ') return fields_of(line, separator);
  // A spreadsheet that took whole lines for cells pads them, and may quote them.
  std::string row = line.substr(0, line.find_last_not_of(" \t,;") + 1);
  row.erase(0, row.find_first_not_of(" \t,;"));
  if (row.starts_with('"') && row.find('"', 1) + 1 == row.size()) row = trimmed(row);
  field_list fields = fields_of(row, ' ');
  if (!fields.empty()) fields.erase(std::find(fields.begin() + 1, fields.end(), "#"), fields.end());
  return fields;
}

/// The separator that gives the most lines two numbers, and among equals leaves the least text.
inline char separator_of(const std::vector<std::string>& lines, std::size_t begin) {
  char best = ' ';
  std::pair<long, long> best_score{0, 0};
  for (const char separator : {'\t', ';', ',', '|', ' '}) {
    std::pair<long, long> score{0, 0};
    for (std::size_t k = begin; k < lines.size(); k += 1 + (lines.size() - begin) / 2000) {
      const field_list fields = row_fields(lines[k], separator);
      const auto values = std::ranges::count_if(fields, is_value);
      if (values < 2 || is_comment(lines[k])) continue;
      ++score.first;
      score.second -= std::ssize(fields) - values - std::ranges::count(fields, "");
    }
    if (score > best_score) best = separator;
    best_score = std::max(best_score, score);
  }
  return best;
}

/// Which fields are numbers, up to the last that is.
inline std::vector<bool> number_pattern(const field_list& fields) {
  std::vector<bool> pattern;
  for (const std::string& field : fields) pattern.push_back(is_numeral(field));
  while (!pattern.empty() && !pattern.back()) pattern.pop_back();
  return pattern;
}

/// Finds the rows and the header among a file's lines. It starts from the first sound row and works upwards, so that
/// damaged rows above that one still belong to the table.
class finder {
 public:
  finder(const std::string& path, header_test is_known) : lines_(read_lines(path)), is_known_(std::move(is_known)) {
    table_.path = path;
    const auto marker = std::ranges::find_if(lines_, [](const std::string& line) {
      return lower_case(trimmed(line.substr(0, line.find_last_not_of(",; \t") + 1))) == "[data]";
    });
    begin_ = marker == lines_.end() ? 0 : static_cast<std::size_t>(marker - lines_.begin()) + 1;
    table_.separator = separator_of(lines_, begin_);
    for (const std::string& line : lines_) fields_.push_back(row_fields(line, table_.separator));
    find_first_sound_row();
    mend_stray_separators();
    find_header_and_damaged_rows();
    collect_rows();
    classify_columns();
  }

  text_table result() && { return std::move(table_); }

 private:
  [[nodiscard]] bool is_blank(std::size_t k) const {
    return filled_width(fields_[k]) == 0 || lines_[k].find_first_not_of(" \t,;") == std::string::npos;
  }

  /// A spreadsheet's error starts with # too, but is followed by the rest of its row.
  [[nodiscard]] bool is_remark(std::size_t k) const {
    if (!is_comment(lines_[k])) return false;
    const field_list& fields = fields_[k];
    const auto first = std::ranges::find_if(fields, [](const std::string& field) { return !field.empty(); });
    if (first == fields.end() || !is_spreadsheet_error(*first)) return true;
    const bool has_numbers = std::ranges::any_of(fields, is_numeral);
    if (first->back() == '#') return filled_width(fields) != width_ || (!has_numbers && table_.separator == ' ');
    return table_.separator == ' ' && !has_numbers && !std::ranges::all_of(fields, is_value);
  }

  void find_first_sound_row() {
    std::map<std::vector<bool>, std::vector<std::size_t>> lines_by_pattern;
    for (std::size_t k = begin_; k < lines_.size(); ++k) {
      const std::vector<bool> pattern = number_pattern(fields_[k]);
      if (std::count(pattern.begin(), pattern.end(), true) >= 2 && !is_comment(lines_[k]))
        lines_by_pattern[pattern].push_back(k);
    }
    if (lines_by_pattern.empty()) throw std::runtime_error(table_.path + " has no rows of two or more numbers");
    const auto commonest = std::ranges::max_element(lines_by_pattern, {}, [](const auto& entry) {
      return std::pair(entry.second.size(), -static_cast<long>(entry.second.front()));
    });
    pattern_ = commonest->first;
    first_ = commonest->second.front();
    width_ = filled_width(fields_[first_]);
    for (const std::size_t k : commonest->second) width_ = std::min(width_, filled_width(fields_[k]));
    // A line of nothing but numbers is never a title, so a table that starts again below it is an error.
    for (const auto& [pattern, found] : lines_by_pattern)
      if (std::ranges::all_of(fields_[found.front()], is_numeral)) first_ = std::min(first_, found.front());
  }

  /// In a table of numbers alone, a line that was typed with another separator or indent still has one reading.
  void mend_stray_separators() {
    if (std::find(pattern_.begin(), pattern_.end(), false) != pattern_.end() || width_ != pattern_.size()) return;
    const bool has_decimal_commas =
        table_.separator != ',' && std::ranges::count_if(lines_, [&](const std::string& line) {
                                     return line.find(',') != std::string::npos &&
                                            line.find(table_.separator) != std::string::npos &&
                                            std::ranges::all_of(fields_of(line, table_.separator), is_numeral);
                                   }) > 0;
    for (std::size_t k = begin_; k < lines_.size(); ++k) {
      const bool is_shifted = !fields_[k].empty() && fields_[k].front().empty() && fields_[k].size() > width_;
      if (is_blank(k) || (filled_width(fields_[k]) == width_ && !is_shifted && is_numeral(fields_[k].front())))
        continue;
      for (const char separator : {'\t', ';', ',', ' '}) {
        const field_list fields = fields_of(lines_[k].substr(lines_[k].find_first_not_of(" \t,;")), separator);
        if (filled_width(fields) != width_ || number_pattern(fields) != pattern_) continue;
        if (separator == ',' && has_decimal_commas) continue;
        fields_[k] = fields;
        first_ = std::min(first_, k);
        break;
      }
    }
  }

  /// Whether a line above the first sound row has values where the rows have them.
  [[nodiscard]] bool resembles_row(std::size_t k) const {
    const field_list& fields = fields_[k];
    if (std::ranges::any_of(fields, is_spreadsheet_error)) return true;
    std::size_t values = 0;
    for (std::size_t c = 0; c < std::min(fields.size(), pattern_.size()); ++c)
      values += pattern_[c] && is_value(fields[c]) ? 1 : 0;
    // "Gain 40 dB" and "Sample N/A" start with a word where rows have a number, and have too few numbers to be rows.
    if ((pattern_.front() || fields_[first_].front().empty()) && starts_with_word(k) &&
        2 * std::ranges::count_if(fields, is_numeral) < std::ssize(fields))
      return false;
    // A lone number is a count of the rows, and a number among more or fewer words is part of a title.
    const bool fits = filled_width(fields) <= width_ && fields.size() >= width_;
    const bool is_padded_setting = is_setting(k) && width_ > 2 && pattern_.front();
    return (values > 0 && fits && !is_padded_setting) ||
           (values > 0 && fields.size() > 1 && filled_width(fields) > 1 && 2 * values >= fields.size() &&
            (is_value(fields.front()) || filled_width(fields) > 2));
  }

  [[nodiscard]] bool starts_with_word(std::size_t k) const {
    const std::string& first = fields_[k].front();
    return !first.empty() && (first.front() < '0' || first.front() > '9') && !is_value(first);
  }

  /// A name and its value, as in "Scans 8".
  [[nodiscard]] bool is_setting(std::size_t k) const {
    return filled_width(fields_[k]) == 2 && starts_with_word(k) && is_numeral(fields_[k][1]);
  }

  /// A line's fields as headers, if they can be matched to the columns.
  [[nodiscard]] std::optional<field_list> as_headers(std::size_t k) const {
    std::string line = lines_[k];
    if (const std::size_t start = line.find_first_not_of("#% ");
        start != std::string::npos && line.find_first_of("#%") < start)
      line.erase(0, start + (line[start] == '\t' && pattern_.size() < fields_of(line, '\t').size() ? 1 : 0));
    for (const char separator : {table_.separator, '\t', ',', ';', ' '}) {
      field_list names;
      bool in_brackets = false;
      for (const std::string& field : fields_of(line, separator)) {
        if (separator == ' ' && !names.empty() && (in_brackets || field.starts_with('(') || field.starts_with('['))) {
          names.back() += ' ' + field;
          in_brackets = field.find_first_of(")]") == std::string::npos;
        } else {
          names.push_back(field);
        }
      }
      if (separator == ' ' && names.size() > width_ && wide_spaced(line).size() == width_) names = wide_spaced(line);
      // R writes no header over its row names.
      if (names.size() + 1 == width_ &&
          (!pattern_.front() || boost::trim_left_copy(lines_[first_]).starts_with("\"1\"")))
        names.insert(names.begin(), "");
      if (separator != table_.separator && std::ranges::any_of(names, is_numeral)) continue;
      if (filled_width(names) >= 2 && names.size() >= pattern_.size() &&
          (separator != ' ' || names.size() == width_ || known_count(names) >= 2))
        return names;
    }
    return std::nullopt;
  }

  /// Splits at two or more spaces, for headers of several words.
  static field_list wide_spaced(const std::string& line) {
    field_list names = fields_of(boost::replace_all_copy(line, "  ", "\t"), '\t');
    std::erase(names, "");
    return names;
  }

  [[nodiscard]] long known_count(const field_list& names) const {
    return is_known_ ? std::ranges::count_if(names, is_known_) : 0;
  }

  void find_header_and_damaged_rows() {
    std::vector<std::size_t> above;
    for (std::size_t k = first_; k-- > begin_;)
      if (!is_blank(k)) above.push_back(k);
    const auto is_row = [&](std::size_t k) { return !is_remark(k) && resembles_row(k); };

    // Under a header that the caller knows, a line with any value is a row. Others are units, rules or remarks.
    std::size_t wordy_lines = 0;
    for (auto line = above.begin(); line != above.end() && wordy_lines < 4; ++line) {
      if (is_row(*line)) continue;
      wordy_lines += is_remark(*line) ? 0 : 1;
      const std::optional<field_list> names = as_headers(*line);
      if (!names || known_count(*names) < 2) continue;
      if (line != above.begin() && table_.separator != ' ' && fields_[*line].size() == 1) continue;
      // A title with known words may stand over a list of settings and the true header.
      if (std::any_of(above.begin(), line, [&](std::size_t k) { return is_setting(k) && !is_row(k); })) break;
      take_header(*line, *names);
      for (auto k = std::make_reverse_iterator(line); k != above.rend(); ++k) {
        if (is_remark(*k)) continue;
        (is_row(*k) || is_value(fields_[*k].front()) ? damaged_rows_ : table_.doubtful_lines).push_back(*k + 1);
      }
      return;
    }

    auto line = above.begin();
    std::set<std::string> setting_names;
    for (; line != above.end() && (is_row(*line) || is_remark(*line)); ++line) {
      if (is_remark(*line)) continue;
      if (is_setting(*line) && (is_blank(*line + 1) || is_remark(*line + 1))) {
        table_.doubtful_lines.push_back(*line + 1);
        break;
      }
      damaged_rows_.insert(damaged_rows_.begin(), *line + 1);
      if (is_setting(*line)) setting_names.insert(fields_[*line].front());
    }
    // One name with a number may be a row whose first field is damaged, but a list of them is not.
    const bool list_goes_on = line != above.end() && !setting_names.empty() && !as_headers(*line) &&
                              is_numeral(fields_of(lines_[*line], ' ').back());
    if (setting_names.size() >= 2 || list_goes_on) {
      std::erase_if(damaged_rows_, [&](std::size_t number) { return is_setting(number - 1); });
      return;
    }
    for (const auto candidate : {line, above.begin()}) {
      if (candidate == above.end() || is_row(*candidate)) continue;
      if (const std::optional<field_list> names = as_headers(*candidate)) return take_header(*candidate, *names);
    }
  }

  void take_header(std::size_t k, const field_list& names) {
    table_.headers = names;
    table_.headers.resize(filled_width(names));
    table_.header_may_be_title = lines_[k].find_first_of("\t,;") == std::string::npos || is_comment(lines_[k]);
  }

  void collect_rows() {
    for (const std::size_t number : damaged_rows_) table_.rows.push_back({number, fields_[number - 1]});
    for (std::size_t k = first_; k < lines_.size(); ++k) {
      if (is_blank(k)) continue;
      if (!is_remark(k)) {
        table_.rows.push_back({k + 1, std::move(fields_[k])});
      } else if (!pattern_.front() && number_pattern(fields_[k]) == pattern_) {
        table_.doubtful_lines.push_back(k + 1);  // a label such as #3, or a row that was commented out
      }
    }
  }

  void classify_columns() {
    table_.headers.resize(std::max(width_, table_.headers.size()));
    for (std::size_t c = 0; c < table_.headers.size(); ++c) {
      long lead_of_numbers = 0;
      for (const text_row& row : table_.rows) {
        if (c >= row.fields.size() || row.fields[c].empty()) continue;
        // Between spaces, "1.5,checked" is a number with something stuck to it.
        const std::string start =
            row.fields[c].substr(0, table_.separator == ' ' ? row.fields[c].find_first_of(",;") : std::string::npos);
        if (is_numeral(start) || is_spreadsheet_error(start)) {
          ++lead_of_numbers;
        } else if (!is_failed_number(row.fields[c])) {
          --lead_of_numbers;
        }
      }
      table_.holds_numbers.push_back(lead_of_numbers > 0 || (c < pattern_.size() && pattern_[c]));
    }
  }

  std::vector<std::string> lines_;
  header_test is_known_;
  std::vector<field_list> fields_;
  std::size_t begin_ = 0;                  // after any [Data]
  std::size_t first_ = 0;                  // the first sound row
  std::size_t width_ = 0;                  // of a sound row
  std::vector<bool> pattern_;              // of a sound row
  std::vector<std::size_t> damaged_rows_;  // the numbers of their lines, above the first sound row
  text_table table_;
};

}  // namespace layout

/// Finds the table in a file as instruments and spreadsheets save it, under any lines of titles and settings.
inline text_table find_table(const std::string& path, const header_test& is_known = {}) {
  return layout::finder(path, is_known).result();
}

}  // namespace example
