#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// A map between some of the rows and some of the columns of a larger one.
template <class Scalar>
struct placed_map {
  std::array<buffer<point_index>, 2> members;
  map_pointer<Scalar> map;
};

/// A matrix as blocks that cover each entry once.
template <class Scalar>
class block_map final : public linear_map<Scalar> {
 public:
  block_map(std::size_t rows, std::size_t cols, std::vector<placed_map<Scalar>> blocks, std::size_t threads)
      : linear_map<Scalar>(rows, cols), blocks_(std::move(blocks)), threads_(threads) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t width = work.columns;
    parallel_clear(as_reals(work.out), parts_of<Scalar> * this->size(work.output) * width, threads_);
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const buffer<point_index>& from = blocks_[b].members[index_of(work.input())];
      const buffer<point_index>& to = blocks_[b].members[index_of(work.output)];
      Scalar* const in = room_for(*scratch, (from.size() + to.size()) * width);
      Scalar* const out = in + from.size() * width;
      parallel_ranges(from.size(), threads_, [&](index_range range) {
        for (std::size_t j = range.begin; j < range.end; ++j)
          std::copy_n(work.in + from[j] * width, width, in + j * width);
      });
      blocks_[b].map->apply({work.output, in, out, width, work.progress.part({b, b + 1}, blocks_.size())});
      parallel_ranges(to.size(), threads_, [&](index_range range) {
        for (std::size_t i = range.begin; i < range.end; ++i) {
          for (std::size_t c = 0; c < width; ++c) work.out[to[i] * width + c] += out[i * width + c];
        }
      });
    }
  }

  [[nodiscard]] report describe() const override {
    std::vector<report> parts;
    double direct_entries = 0;
    std::size_t index_bytes = 0;
    for (const placed_map<Scalar>& each : blocks_) {
      direct_entries += parts.emplace_back(each.map->describe()).direct_share * as_double(each.map->rows()) *
                        as_double(each.map->cols());
      index_bytes += bytes_of(each.members[0]) + bytes_of(each.members[1]);
    }
    report result = combined_report(std::ranges::max(parts, {}, &report::estimated_cycles).engine, parts);
    result.estimated_error = std::ranges::max(parts, {}, &report::estimated_error).estimated_error;
    result.direct_share = direct_entries / as_double(this->rows()) / as_double(this->cols());
    result.memory_bytes += index_bytes + static_cast<std::size_t>(this->bytes_on_both_sides(1));
    return result;
  }

  [[nodiscard]] outline draw() const override {
    std::vector<map_pointer<Scalar>> maps;
    for (const placed_map<Scalar>& each : blocks_) maps.push_back(each.map);
    return all_outlines(maps);
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    double bytes = this->bytes_on_both_sides(columns);
    for (const placed_map<Scalar>& each : blocks_) bytes += each.map->workspace_bytes(columns);
    return bytes;
  }

 private:
  std::vector<placed_map<Scalar>> blocks_;
  std::size_t threads_;
  workspace_pool<buffer<Scalar>> scratch_;
};

}  // namespace swallowtail::detail
