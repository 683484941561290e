#pragma once

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/table.hpp"

/// Which columns of a table are the time and the signal of an NMR decay.
namespace example {

/// Each is a header, a column's number, or "auto". `imaginary` may be "none".
struct decay_choices {
  std::string time = "auto";
  std::string signal = "auto";
  std::string imaginary = "auto";
};

namespace decay_header {

enum class role { unknown, time, letter_t, signal, real, imaginary, other };

/// In lower case, split at punctuation and where a capital follows a small letter.
inline field_list words_of(const std::string& header) {
  static const boost::regex word_break(R"([^A-Za-z0-9\x80-\xff]|(?<=[a-z])(?=[A-Z]))");
  return fields_of(lower_case(boost::regex_replace(header, word_break, " ")), ' ');
}

inline role role_of(const std::string& header) {
  const field_list words = words_of(header);
  if (words.empty()) return role::unknown;
  const auto has = [&](const field_list& names) { return std::ranges::find_first_of(words, names) != words.end(); };
  if (words.front() == "phase" || has({"index", "number", "no", "nr", "id", "error", "err", "sigma", "std", "stdev",
                                       "stddev", "sd", "noise", "temperature", "temp", "fit", "residual"}))
    return role::other;
  const bool is_time = has({"time", "times", "zeit", "temps", "tiempo", "tempo", "tijd", "delay", "tau"});
  if (has({"imaginary", "imag", "im", "quadrature", "imaginärteil", "imaginaire"})) return role::imaginary;
  if (has({"real", "re", "realteil", "réel"}) && !is_time) return role::real;
  if (has({"signal", "amplitude", "amp", "intensity", "magnitude", "magnetization", "magnetisation", "señal"}))
    return role::signal;
  if (is_time) return role::time;
  return words.front() == "t" ? role::letter_t : role::unknown;
}

inline std::vector<double> sound_values(const text_table& text, std::size_t column) {
  std::vector<double> values;
  for (const text_row& row : text.rows) {
    if (column >= row.fields.size()) continue;
    if (const std::optional<double> value = number_in(row.fields[column], ".,")) values.push_back(*value);
  }
  return values;
}

inline bool mostly_rises(const text_table& text, std::size_t column) {
  const std::vector<double> values = sound_values(text, column);
  std::size_t rises = 0;
  for (std::size_t i = 1; i < values.size(); ++i) rises += values[i] > values[i - 1] ? 1 : 0;
  return 4 * (rises + 1) > 3 * values.size() && rises > 0;
}

inline bool is_all_zero(const text_table& text, std::size_t column) {
  const std::vector<double> values = sound_values(text, column);
  return !values.empty() && std::ranges::all_of(values, [](double value) { return value == 0; });
}

inline std::vector<std::size_t> having(role wanted, const std::vector<role>& roles, std::vector<std::size_t> columns) {
  std::erase_if(columns, [&](std::size_t c) { return roles[c] != wanted; });
  return columns;
}

/// The role of each column, or none if the supposed header is a title such as "Relaxation time".
inline std::vector<role> roles_of(const text_table& text) {
  std::vector<role> roles;
  for (const std::string& header : text.headers) roles.push_back(role_of(header));
  const std::size_t first = numeric_columns(text).front();
  const auto time = static_cast<std::size_t>(std::ranges::find(roles, role::time) - roles.begin());
  const bool is_contradicted = time < roles.size() ? !mostly_rises(text, time) : roles[first] == role::signal;
  if (text.header_may_be_title && is_contradicted && roles[first] != role::other && mostly_rises(text, first))
    std::ranges::fill(roles, role::unknown);
  // pandas and R leave their row numbers without a header.
  if (text.headers.front().empty() && std::ranges::count(text.headers, "") == 1 && numeric_columns(text).size() > 2 &&
      std::ranges::count(roles, role::time) + std::ranges::count(roles, role::letter_t) > 0)
    roles.front() = role::other;
  return roles;
}

inline std::size_t time_column(const text_table& text, const std::vector<role>& roles,
                               const std::vector<std::size_t>& free) {
  const auto rises = [&](std::size_t c) { return mostly_rises(text, c); };
  const std::vector<std::size_t> named = having(role::time, roles, free);
  if (const auto found = std::ranges::find_if(named, rises); found != named.end()) return *found;
  if (!named.empty()) return named.front();
  // A T that does not rise is a temperature.
  for (const role wanted : {role::letter_t, role::unknown}) {
    if (wanted == role::unknown && roles[free.front()] == role::unknown) return free.front();
    for (const std::size_t c : having(wanted, roles, free))
      if (rises(c) && (wanted == role::unknown || roles[free.front()] != role::letter_t || c == free.front())) return c;
  }
  // Times that are all damaged must not give way to the rows' numbers.
  for (std::size_t c = 0; c < roles.size(); ++c)
    if (roles[c] == role::time && !text.holds_numbers[c]) return c;
  return free.front();
}

/// The signal, and its imaginary part if it has one. Empty if the headers leave them in doubt.
inline std::vector<std::size_t> signal_columns(const std::vector<role>& roles, std::vector<std::size_t> free,
                                               bool follow_the_time) {
  const auto is_no_signal = [&](std::size_t c) {
    return roles[c] == role::other || roles[c] == role::time || roles[c] == role::letter_t;
  };
  if (!std::ranges::all_of(free, is_no_signal)) std::erase_if(free, is_no_signal);
  const std::vector<std::size_t> imaginary = having(role::imaginary, roles, free);
  std::vector<std::size_t> named = having(role::real, roles, free);
  if (named.empty()) named = having(role::signal, roles, free);
  if (named.empty() && imaginary.size() == 1) named = having(role::unknown, roles, free);
  if (named.size() == 1 && imaginary.size() == 1) return {named.front(), imaginary.front()};
  const bool is_one_signal_twice =
      free.size() == 2 && std::ranges::count(roles, role::real) == 1 && having(role::signal, roles, free).size() == 1;
  if (free.size() == 1 || (free.size() == 2 && follow_the_time && !is_one_signal_twice)) return free;
  return named.size() == 1 && imaginary.empty() ? named : std::vector<std::size_t>();
}

}  // namespace decay_header

inline bool is_decay_header(const std::string& header) {
  return decay_header::role_of(header) != decay_header::role::unknown;
}

/// The columns of the time, the signal and any imaginary part: by the choices, else by headers, else by their order.
inline std::vector<std::size_t> decay_columns(const text_table& text, const decay_choices& choices) {
  using decay_header::role;
  const std::vector<role> roles = decay_header::roles_of(text);
  const auto in_doubt = [&](const std::string& cause) {
    return std::runtime_error(text.path + ": " + cause + ". Choose with --time, --signal and --imaginary among " +
                              column_names(text));
  };
  std::vector<std::size_t> free = numeric_columns(text);
  const std::size_t first_numeric = free.front();
  const auto claim = [&](const std::string& choice) -> std::optional<std::size_t> {
    if (choice == "auto") return std::nullopt;
    const std::size_t column = column_called(text, choice);
    if (std::erase(free, column) == 0 && text.holds_numbers[column]) throw in_doubt("'" + choice + "' is chosen twice");
    return column;
  };
  std::optional<std::size_t> time = claim(choices.time);
  std::optional<std::size_t> signal = claim(choices.signal);
  std::optional<std::size_t> imaginary = choices.imaginary == "none" ? std::nullopt : claim(choices.imaginary);
  if (!time && free.empty()) throw in_doubt("no column is left for the time");
  if (!time) time = decay_header::time_column(text, roles, free);
  std::erase_if(free, [&](std::size_t c) { return c == time || decay_header::is_all_zero(text, c); });
  // A part of the signal that is all text is damaged, and must not be skipped as a label is.
  for (std::size_t c = 0; c < roles.size(); ++c)
    if (!text.holds_numbers[c] && (roles[c] == role::real || roles[c] == role::imaginary) &&
        decay_header::words_of(text.headers[c]).size() == 1)
      free.push_back(c);

  const std::vector<std::size_t> named_imaginary = decay_header::having(role::imaginary, roles, free);
  if (!signal) {
    const std::vector<std::size_t> found = decay_header::signal_columns(roles, free, time == first_numeric);
    if (found.empty())
      throw in_doubt(free.empty() ? "it has no signal other than zero" : "several columns could be the signal");
    signal = found.front();
    if (choices.imaginary == "auto" && found.size() == 2) imaginary = found.back();
  } else if (choices.imaginary == "auto" && roles[*signal] == role::real && named_imaginary.size() == 1) {
    imaginary = named_imaginary.front();
  }
  std::vector<std::size_t> columns{*time, *signal};
  if (imaginary) columns.push_back(*imaginary);
  return columns;
}

}  // namespace example
