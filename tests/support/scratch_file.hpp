#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <numeric>
#include <string>

#include "tests/support/catch.hpp"

namespace test {

/// A file that lasts as long as this object.
class scratch_file {
 public:
  explicit scratch_file(const std::string& bytes) { std::ofstream(path_, std::ios::binary) << bytes; }
  ~scratch_file() {
    std::error_code ignored;
    std::filesystem::remove(path_, ignored);
  }
  scratch_file(const scratch_file&) = delete;
  scratch_file& operator=(const scratch_file&) = delete;

  [[nodiscard]] std::string path() const { return path_.string(); }

 private:
  std::filesystem::path path_ = std::filesystem::temp_directory_path() / ("swallowtail-" + std::to_string(getpid()));
};

}  // namespace test
