#include "text_file.hpp"

#include <wx/convauto.h>
#include <wx/string.h>

#include <boost/algorithm/string/split.hpp>
#include <boost/regex.hpp>
#include <filesystem>
#include <fstream>

namespace example {

std::vector<std::string> read_lines(const std::string& path) {
  if (std::filesystem::is_directory(path)) throw std::runtime_error(path + " is a folder, not a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  const std::string text = wxString(bytes.data(), wxConvAuto(), bytes.size()).utf8_string();
  constexpr std::size_t longest_mark = 4;
  if (text.empty() && bytes.size() > longest_mark)
    throw std::runtime_error(path + " is not all in the encoding that its byte-order mark names: save it as UTF-8");
  // A few NULs may pad a field or a wide character, but a run of them is binary data or a hole in the file.
  if (text.find(std::string(4, '\0')) != std::string::npos)
    throw std::runtime_error(path + " is binary: save it as text");
  static const boost::regex invisible("\uFEFF|\u200B|\\x00|\\e\\[[0-9;]*m|\x1a\\z|\r(?=\\x00*\n)");
  std::vector<std::string> lines;
  boost::split(lines, boost::regex_replace(text, invisible, ""),
               [](char each) { return each == '\n' || each == '\r'; });
  return lines;
}

}  // namespace example
