#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <string_view>
#include <vector>

#include <swallowtail/language/operator/operator_state.hpp>
#include <swallowtail/language/operator/overflow.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// The outermost map of an operator. It keeps a call within the memory limit: right-hand sides that do not fit
/// together go through the inner map in passes, and each pass is copied to and from the caller's arrays.
template <class Scalar>
class limited_map final : public wrapping_map<Scalar> {
 public:
  using real = real_of<Scalar>;

  /// `spare_bytes` is what the limit leaves beside the plan and its workspace for one right-hand side.
  limited_map(const map_pointer<Scalar>& inner, double spare_bytes, std::size_t threads)
      : wrapping_map<Scalar>(inner), spare_bytes_(spare_bytes), threads_(threads) {
    if (std::isinf(spare_bytes)) return;
    // The copies always count, since the workspace of one call is still held during the next.
    const double allowed = inner->workspace_bytes(1) + spare_bytes;
    const auto fits = [&](std::size_t k) {
      return inner->workspace_bytes(k) + this->bytes_on_both_sides(k) <= allowed;
    };
    std::size_t most = 0;
    for (std::size_t step = unlimited; step > 0; step /= 2) most += fits(most + step) ? step : 0;
    columns_at_once_ = most;
  }

  /// The map itself if the planner has limited it, and else the same without a limit.
  static std::shared_ptr<const limited_map> of(const map_pointer<Scalar>& map) {
    if (auto limited = std::dynamic_pointer_cast<const limited_map>(map)) return limited;
    return std::make_shared<const limited_map>(map, std::numeric_limits<double>::infinity(), 1);
  }

  [[nodiscard]] std::size_t columns_at_once() const { return columns_at_once_; }
  [[nodiscard]] plan_origin origin() const override { return this->inner().origin(); }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    if (takes_whole(columns)) return this->inner().workspace_bytes(columns);
    return this->inner().workspace_bytes(widest_pass()) + this->bytes_on_both_sides(widest_pass());
  }

  void apply(const job<Scalar>& work) const override { apply_rows(work, false); }

  /// The same for a result that goes to the user, where overflow is an error.
  void apply_for_user(const job<Scalar>& work) const { apply_rows(work, true); }

  /// The same on arrays of any layout, which may overlap.
  void apply_for_user(side output, const user_arrays<real>& arrays, const operator_hooks& hooks) const {
    run(output, arrays, progress_span(hooks.progress), hooks.ranks == 1);
  }

 private:
  static constexpr std::size_t parts = parts_of<Scalar>;
  static constexpr std::size_t unlimited = std::size_t{1} << 30U;

  [[nodiscard]] std::size_t widest_pass() const { return std::max<std::size_t>(1, columns_at_once_); }

  /// Many methods make passes of their own, and need no more workspace for more columns.
  [[nodiscard]] bool takes_whole(std::size_t columns) const {
    return columns <= widest_pass() ||
           this->inner().workspace_bytes(columns) <= this->inner().workspace_bytes(widest_pass());
  }

  void apply_rows(const job<Scalar>& work, bool checks_overflow) const {
    const std::size_t width = work.columns * parts;
    const auto read = [&](index_range some, real* copy) {
      for (std::size_t j = 0; j < this->size(work.input()); ++j)
        std::copy_n(as_reals(work.in) + j * width + some.begin, some.size(), copy + j * some.size());
    };
    const auto write = [&](index_range some, const real* copy) {
      for (std::size_t i = 0; i < this->size(work.output); ++i)
        std::copy_n(copy + i * some.size(), some.size(), as_reals(work.out) + i * width + some.begin);
    };
    run(work.output, {width, as_reals(work.in), as_reals(work.out), read, write}, work.progress, checks_overflow);
  }

  void run(side output, const user_arrays<real>& arrays, const progress_span& progress, bool checks_overflow) const {
    // A real map takes the parts of complex numbers as more columns.
    const std::size_t columns = arrays.width / parts;
    const std::size_t inputs = this->size(other(output));
    const std::size_t outputs = this->size(output);
    const std::less<const real*> before;
    const bool are_apart = arrays.in != nullptr && arrays.out != nullptr &&
                           !(before(arrays.in, arrays.out + outputs * arrays.width) &&
                             before(arrays.out, arrays.in + inputs * arrays.width));
    const bool is_direct = are_apart && takes_whole(columns);
    if (!is_direct && columns_at_once_ == 0)
      require_memory("beside the plan, a copy of one right-hand side", this->bytes_on_both_sides(1), spare_bytes_);
    const std::size_t passes = is_direct ? 1 : divide_up(columns, widest_pass());
    const auto reals_of = [&](std::size_t pass) {
      return index_range{pass * columns / passes * parts, (pass + 1) * columns / passes * parts};
    };
    auto scratch = scratch_.acquire();
    const std::size_t widest = divide_up(columns, passes) * parts;
    const auto copy_in = [&](index_range some) {
      arrays.read_in(some, room_for((*scratch)[index_of(other(output))], inputs * widest));
      return (*scratch)[index_of(other(output))].data();
    };
    const auto hash_of = [&](const real* in, index_range some) {
      return std::hash<std::string_view>()({reinterpret_cast<const char*>(in), inputs * some.size() * sizeof(real)});
    };
    // The result may be stored over the input. Hashes show if one pass overwrites the input of a later one.
    std::vector<std::size_t> hashes;
    for (std::size_t pass = 1; pass < passes && !are_apart; ++pass)
      hashes.push_back(hash_of(copy_in(reals_of(pass)), reals_of(pass)));

    for (std::size_t pass = 0; pass < passes; ++pass) {
      const index_range some = reals_of(pass);
      const bool copies_in = passes > 1 || arrays.in == nullptr || (arrays.out != nullptr && !are_apart);
      const bool copies_out = passes > 1 || arrays.out == nullptr;
      const real* const in = copies_in ? copy_in(some) : arrays.in;
      real* const out = copies_out ? room_for((*scratch)[index_of(output)], outputs * widest) : arrays.out;
      if (pass > 0 && !are_apart && hash_of(in, some) != hashes[pass - 1])
        throw memory_error("u overlaps other columns of f, and the memory limit has no room for a copy of all of f");
      const job<Scalar> work{output, reinterpret_cast<const Scalar*>(in), reinterpret_cast<Scalar*>(out),
                             some.size() / parts, progress.part({pass, pass + 1}, passes)};
      this->inner().apply(work);
      if (checks_overflow) require_no_overflow(work);
      if (copies_out) arrays.write_out(some, out);
      work.progress.report(1);
    }
    // The copies have taken all the room that was left, which a caller who makes its own may need next.
    if (passes > 1) *scratch = {};
  }

  /// A column of the result that is not finite must come from one of the input that is not.
  void require_no_overflow(const job<Scalar>& work) const {
    const std::size_t count = this->size(work.output) * work.columns;
    const std::size_t first = first_not_finite(work.out, count, threads_);
    if (first == count) return;
    const std::vector<bool> spoilt = columns_not_finite(work.in, this->size(work.input()), work.columns, threads_);
    for (std::size_t k = first; k < count; ++k) {
      if (!is_finite(work.out[k]) && !spoilt[k % work.columns])
        throw_overflow<real>(text("row ", k / work.columns, " of the result, or a term of its sum,"));
    }
  }

  std::size_t columns_at_once_ = unlimited;
  double spare_bytes_;
  std::size_t threads_;
  workspace_pool<std::array<buffer<real>, 2>> scratch_;  ///< the copies on each side
};

/// The same map, whose report counts against a limit.
template <class Scalar>
map_pointer<Scalar> within_limit(const map_pointer<Scalar>& map, double memory_limit, std::size_t threads) {
  return std::make_shared<const limited_map<Scalar>>(map, memory_limit - as_double(map->describe().memory_bytes),
                                                     threads);
}

}  // namespace swallowtail::detail
