#pragma once

#include <boost/algorithm/string/replace.hpp>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>

namespace example {

/// The finite number that is all of `text`, with one of `decimal_marks`. Fortran's 1D3 and a typeset minus count.
inline std::optional<double> number_in(std::string text, std::string_view decimal_marks = ".") {
  boost::replace_all(text, "\u2212", "-");
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  for (char& each : text) {
    if (each == '.' || each == ',') each = decimal_marks.find(each) == std::string_view::npos ? ',' : '.';
    if (each == 'E' || each == 'd' || each == 'D') each = 'e';
  }
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool underflows = error == std::errc::result_out_of_range && text.find("e-") != std::string::npos;
  if (end != text.data() + text.size() || (error != std::errc() && !underflows) || !std::isfinite(value)) return {};
  return value;
}

}  // namespace example
