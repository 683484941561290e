#pragma once

#include <string>
#include <vector>

namespace example {

/// A text file's lines in UTF-8, without invisible characters, a terminal's colours and DOS's end mark.
std::vector<std::string> read_lines(const std::string& path);

}  // namespace example
