#pragma once

#include <boost/algorithm/string/case_conv.hpp>
#include <boost/regex.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "number.hpp"

/// The fields of one line of text, and what each of them holds.
namespace example {

using field_list = std::vector<std::string>;

inline std::string lower_case(const std::string& text) { return boost::to_lower_copy(text, std::locale::classic()); }

/// Without the spaces and quotes around it.
inline std::string trimmed(std::string_view text) {
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view padding : {" ", "\t", "\"", "'", "\u00A0", "\u202F", "\u3000"}) {
      if (text.starts_with(padding)) text.remove_prefix(padding.size());
      if (text.ends_with(padding)) text.remove_suffix(padding.size());
    }
  }
  return std::string(text);
}

/// For formats without thousands separators, where a no-break space can only stand between fields.
inline std::string with_plain_spaces(const std::string& line) { return boost::replace_all_copy(line, "\u00A0", " "); }

/// Splits outside quotes. The separator ' ' stands for any run of spaces and tabs.
inline field_list fields_of(std::string_view line, char separator) {
  field_list fields(1);
  bool quoted = false;
  bool just_closed = false;
  for (const char each : line) {
    // Only a field's first quote opens, so that one for inches does not swallow the rest of the line.
    const bool toggles =
        each == '"' && (quoted || just_closed || fields.back().find_first_not_of(' ') == std::string::npos);
    just_closed = toggles && quoted;
    quoted = quoted != toggles;
    if (quoted || (each != separator && (separator != ' ' || each != '\t'))) {
      fields.back() += each;
    } else if (separator != ' ' || !fields.back().empty()) {
      fields.emplace_back();
    }
  }
  if (separator == ' ' && fields.back().empty()) fields.pop_back();
  for (std::string& field : fields) field = trimmed(field);
  return fields;
}

/// Not counting the empty fields with which spreadsheets pad a row.
inline std::size_t filled_width(const field_list& fields) {
  std::size_t width = fields.size();
  while (width > 0 && fields[width - 1].empty()) --width;
  return width;
}

/// Whether a field is a number in any locale's spelling, such as 1,234.5 or 1 234,5.
inline bool is_numeral(const std::string& field) {
  static const boost::regex grouping("(?<=\\d)([ ',.]|\u00A0|\u202F|\u2009|\u2019)(?=\\d{3}(?!\\d))");
  return number_in(field, ".,") || number_in(boost::regex_replace(field, grouping, ""), ".,");
}

/// Whether the mark in a number could as well separate thousands, as in 1,234 but not in 0,234 or 1,23.
inline bool mark_may_group_digits(const std::string& number) {
  static const boost::regex doubtful(R"([^\d.,]*[1-9]\d{0,2}[.,]\d{3})");
  return boost::regex_match(number, doubtful);
}

/// #VALUE!, #N/A, their translations, LibreOffice's Err:502, and the #### of a narrow column.
inline bool is_spreadsheet_error(const std::string& field) {
  static const boost::regex error("Err:.*|#[^ a-z]+[!?]|#N/[^ a-z]*|#NV|#Н/Д|###+");
  return boost::regex_match(field, error);
}

/// What programs write in place of a number that they do not have.
inline bool is_failed_number(const std::string& field) {
  static const boost::regex failure(R"([-+]?(nan|nan\(ind\)|inf|infinity|n/?a|null|none))", boost::regex::icase);
  return boost::regex_match(field, failure) || is_spreadsheet_error(field);
}

}  // namespace example
