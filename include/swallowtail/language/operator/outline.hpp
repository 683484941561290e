#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

enum class patch_kind { dense, low_rank, constant, zero, box };

/// A rectangle in the unit square, measured from its top left corner.
struct patch {
  double left;
  double top;
  double width;
  double height;
  patch_kind kind;
  std::size_t rank = 0;
};

/// The patch for a block of a matrix that has `height` rows and `width` columns.
inline patch patch_of(index_range rows, std::size_t height, index_range columns, std::size_t width, patch_kind kind,
                      std::size_t rank) {
  return {as_double(columns.begin) / as_double(width),
          as_double(rows.begin) / as_double(height),
          as_double(columns.size()) / as_double(width),
          as_double(rows.size()) / as_double(height),
          kind,
          rank};
}

/// One square of a picture: the blocks of a matrix, or the boxes of a tree at one level.
struct panel {
  std::string title;
  bool is_matrix = true;
  std::vector<patch> patches{};
};

using outline = std::vector<panel>;

}  // namespace swallowtail::detail
