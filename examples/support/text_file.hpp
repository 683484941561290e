#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

namespace example {

/// The files read here hold numbers, so a character beyond ASCII needs only to stay one that is no digit.
inline std::string narrowed_utf16(const std::string& bytes, bool big_endian) {
  std::string text;
  for (std::size_t k = 2; k + 1 < bytes.size(); k += 2) {
    text += bytes[k + (big_endian ? 0 : 1)] == 0 ? bytes[k + (big_endian ? 1 : 0)] : '?';
  }
  return text;
}

/// A text file's lines, whatever its line ends and byte-order mark.
inline std::vector<std::string> read_lines(const std::string& path) {
  if (std::filesystem::is_directory(path)) throw std::runtime_error(path + " is a folder, not a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  std::string text(std::istreambuf_iterator<char>(file), {});
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) text = narrowed_utf16(text, text[0] == '\xfe');
  if (text.starts_with("\xef\xbb\xbf")) text.erase(0, 3);
  if (text.find('\0') != std::string::npos) {
    throw std::runtime_error(path + " is binary, or UTF-16 without a byte-order mark: save it as UTF-8 text");
  }
  std::vector<std::string> lines(1);
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (text.compare(k, 2, "\r\n") == 0) continue;
    if (text[k] == '\n' || text[k] == '\r') {
      lines.emplace_back();
    } else {
      lines.back() += text[k];
    }
  }
  return lines;
}

}  // namespace example
