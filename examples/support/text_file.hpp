#pragma once

#include <unicode/ucsdet.h>
#include <unicode/unistr.h>

#include <boost/algorithm/string/split.hpp>
#include <boost/regex.hpp>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <vector>

namespace example {

/// The form of Unicode that ICU finds, or else Windows-1252. ICU tells code pages apart by the statistics of prose, and
/// on tables of numbers those guesses are wrong. Below a confidence of 25 it has seen nothing that speaks for a form.
inline const char* encoding_of(const std::string& bytes) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::LocalUCharsetDetectorPointer detector(ucsdet_open(&status));
  ucsdet_setText(detector.getAlias(), bytes.data(), static_cast<int>(bytes.size()), &status);
  int count = 0;
  const UCharsetMatch** matches = ucsdet_detectAll(detector.getAlias(), &count, &status);
  for (const UCharsetMatch* match : std::span(matches, static_cast<std::size_t>(count))) {
    const char* name = ucsdet_getName(match, &status);
    if (std::string_view(name).starts_with("UTF") && ucsdet_getConfidence(match, &status) >= 25) return name;
  }
  return "windows-1252";
}

/// A text file's lines in UTF-8, without byte-order marks, zero-width spaces, a terminal's colours and DOS's end mark.
inline std::vector<std::string> read_lines(const std::string& path) {
  if (std::filesystem::is_directory(path)) throw std::runtime_error(path + " is a folder, not a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  if (bytes.size() > INT32_MAX / 2) throw std::runtime_error(path + " is larger than 1 GiB");
  std::string text;
  icu::UnicodeString(bytes.data(), static_cast<int>(bytes.size()), encoding_of(bytes)).toUTF8String(text);
  if (text.find('\0') != std::string::npos) throw std::runtime_error(path + " is binary: save it as text");
  static const boost::regex invisible("\uFEFF|\u200B|\\e\\[[0-9;]*m|\x1a\\z|\r(?=\n)");
  std::vector<std::string> lines;
  boost::split(lines, boost::regex_replace(text, invisible, ""),
               [](char each) { return each == '\n' || each == '\r'; });
  return lines;
}

}  // namespace example
