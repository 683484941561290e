#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/workspace.hpp>

/// Maps made of other maps.
namespace swallowtail::detail {

template <class Scalar>
class adjoint_map final : public wrapping_map<Scalar> {
 public:
  explicit adjoint_map(const map_pointer<Scalar>& inner) : wrapping_map<Scalar>(inner, inner->cols(), inner->rows()) {}

  void apply(const job<Scalar>& work) const override {
    this->inner().apply({work.input(), work.in, work.out, work.columns, work.progress});
  }

  /// The kernel stays as it is, since the solvers take only self-adjoint kernels.
  [[nodiscard]] plan_origin origin() const override {
    plan_origin result = this->inner().origin();
    std::swap(result.fourier_grids[0], result.fourier_grids[1]);
    return result;
  }

  [[nodiscard]] outline draw() const override {
    outline panels = this->inner().draw();
    for (panel& each : panels) {
      each.title = "adjoint of " + each.title;
      if (!each.is_matrix) continue;
      for (patch& block : each.patches)
        block = {block.top, block.left, block.height, block.width, block.kind, block.rank};
    }
    return panels;
  }
};

/// A real map on complex data, which takes the real and imaginary parts as separate columns.
template <Precision Real>
class complexified_map final : public wrapping_map<std::complex<Real>, Real> {
 public:
  using wrapping_map<std::complex<Real>, Real>::wrapping_map;

  void apply(const job<std::complex<Real>>& work) const override {
    this->inner().apply({work.output, as_reals(work.in), as_reals(work.out), 2 * work.columns, work.progress});
  }
  [[nodiscard]] report describe() const override { return this->report_with(0); }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->inner().workspace_bytes(2 * columns);
  }
};

template <class To, class From>
map_pointer<To> promoted(map_pointer<From> map) {
  if constexpr (std::is_same_v<To, From>) {
    return map;
  } else {
    return std::make_shared<const complexified_map<From>>(std::move(map));
  }
}

/// A map on numbers of another type: the real part of a complex map, or a map in float among maps in double.
template <class Scalar, class Inner>
class converting_map final : public wrapping_map<Scalar, Inner> {
 public:
  using wrapping_map<Scalar, Inner>::wrapping_map;

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t inputs = this->size(work.input()) * work.columns;
    const std::size_t outputs = this->size(work.output) * work.columns;
    Inner* const in = room_for(*scratch, inputs + outputs);
    std::transform(work.in, work.in + inputs, in, [](Scalar value) { return number_cast<Inner>(value); });
    this->inner().apply({work.output, in, in + inputs, work.columns, work.progress});
    std::transform(in + inputs, in + inputs + outputs, work.out,
                   [](Inner value) { return number_cast<Scalar>(value); });
  }

  [[nodiscard]] report describe() const override { return this->report_with(0); }
  [[nodiscard]] plan_origin origin() const override { return this->inner().origin(); }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->inner().workspace_bytes(columns) + this->bytes_on_both_sides(columns) * sizeof(Inner) / sizeof(Scalar);
  }

 private:
  workspace_pool<buffer<Inner>> scratch_;
};

/// The map itself, or its real part.
template <class To, Precision Real>
map_pointer<To> narrowed(map_pointer<std::complex<Real>> map) {
  if constexpr (is_complex<To>) {
    return map;
  } else {
    return std::make_shared<const converting_map<Real, std::complex<Real>>>(std::move(map));
  }
}

/// diag(target_scale) inner diag(source_scale). An empty scale is the identity.
template <class Scalar>
class scaled_map final : public wrapping_map<Scalar> {
 public:
  scaled_map(buffer<Scalar> target_scale, const map_pointer<Scalar>& inner, buffer<Scalar> source_scale,
             std::size_t threads)
      : wrapping_map<Scalar>(inner),
        target_scale_(std::move(target_scale)),
        source_scale_(std::move(source_scale)),
        threads_(threads) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    job<Scalar> inner = work;
    if (const auto& before = scale_on(work.input()); !before.empty()) {
      Scalar* scaled = room_for(*scratch, before.size() * work.columns);
      scale(work, before, work.in, scaled);
      inner.in = scaled;
    }
    this->inner().apply(inner);
    scale(work, scale_on(work.output), work.out, work.out);
  }

  [[nodiscard]] report describe() const override {
    report result = this->report_with(bytes_of(target_scale_) + bytes_of(source_scale_));
    result.symmetric = false;
    return result;
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return this->inner().workspace_bytes(columns) +
           as_double(columns) * as_double(std::max(bytes_of(target_scale_), bytes_of(source_scale_)));
  }

 private:
  [[nodiscard]] const buffer<Scalar>& scale_on(side which) const {
    return which == side::target ? target_scale_ : source_scale_;
  }

  void scale(const job<Scalar>& work, const buffer<Scalar>& factors, const Scalar* in, Scalar* out) const {
    parallel_ranges(factors.size(), threads_, [&](index_range rows) {
      for (std::size_t i = rows.begin; i < rows.end; ++i) {
        const Scalar factor = work.is_adjoint() ? conjugate(factors[i]) : factors[i];
        for (std::size_t k = i * work.columns; k < (i + 1) * work.columns; ++k) out[k] = product(factor, in[k]);
      }
    });
  }

  buffer<Scalar> target_scale_;
  buffer<Scalar> source_scale_;
  std::size_t threads_;
  workspace_pool<buffer<Scalar>> scratch_;
};

/// The report of a map made of several has their greatest order and depth, and the sums of their memory and errors.
SWALLOWTAIL_CORE report combined_report(std::string engine, const std::vector<report>& parts);

template <class Scalar>
outline all_outlines(const std::vector<map_pointer<Scalar>>& maps) {
  outline panels;
  for (const auto& map : maps) {
    for (panel& each : map->draw()) panels.push_back(std::move(each));
  }
  return panels;
}

template <class Scalar>
class sum_map final : public linear_map<Scalar> {
 public:
  explicit sum_map(std::vector<map_pointer<Scalar>> terms)
      : linear_map<Scalar>(terms.front()->rows(), terms.front()->cols()), terms_(std::move(terms)) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t count = this->size(work.output) * work.columns;
    Scalar* addend = room_for(*scratch, count);

    for (std::size_t t = 0; t < terms_.size(); ++t) {
      const progress_span progress = work.progress.part({t, t + 1}, terms_.size());
      terms_[t]->apply({work.output, work.in, t == 0 ? work.out : addend, work.columns, progress});
      if (t > 0) std::transform(addend, addend + count, work.out, work.out, std::plus<>());
    }
  }

  [[nodiscard]] report describe() const override {
    std::vector<report> parts;
    for (const auto& each : terms_) parts.push_back(each->describe());
    report result = combined_report("sum", parts);
    result.memory_bytes += static_cast<std::size_t>(this->bytes_on_longer_side(1));
    return result;
  }

  [[nodiscard]] outline draw() const override { return all_outlines(terms_); }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    double bytes = this->bytes_on_longer_side(columns);
    for (const auto& each : terms_) bytes += each->workspace_bytes(columns);
    return bytes;
  }

 private:
  std::vector<map_pointer<Scalar>> terms_;
  workspace_pool<buffer<Scalar>> scratch_;
};

/// The matrix of ones. It is all that is left of a kernel that separates into scalings.
template <class Scalar>
class ones_map final : public linear_map<Scalar> {
 public:
  ones_map(std::size_t rows, std::size_t cols, std::string engine)
      : linear_map<Scalar>(rows, cols), engine_(std::move(engine)) {}

  void apply(const job<Scalar>& work) const override {
    for (std::size_t c = 0; c < work.columns; ++c) {
      // Kahan's sum, since there may be millions of terms.
      scalar_of<double, is_complex<Scalar>> sum = 0;
      decltype(sum) lost = 0;
      for (std::size_t j = 0; j < this->size(work.input()); ++j) {
        const auto term = static_cast<decltype(sum)>(work.in[j * work.columns + c]) + lost;
        const auto next = sum + term;
        lost = is_finite(next) ? term - (next - sum) : 0;
        sum = next;
      }
      for (std::size_t i = 0; i < this->size(work.output); ++i)
        work.out[i * work.columns + c] = static_cast<Scalar>(sum);
    }
  }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = engine_;
    result.method = this->rows() * this->cols() == 0 ? "direct" : "low_rank";
    result.details = "the matrix has rank one at most";
    return result;
  }

 private:
  std::string engine_;
};

/// A map with the report and the origin that the planner gives it.
template <class Scalar>
class explained_map final : public wrapping_map<Scalar> {
 public:
  explained_map(const map_pointer<Scalar>& inner, report remarks, plan_origin origin)
      : wrapping_map<Scalar>(inner), remarks_(std::move(remarks)), origin_(std::move(origin)) {}

  void apply(const job<Scalar>& work) const override { this->inner().apply(work); }
  [[nodiscard]] report describe() const override { return remarks_; }
  [[nodiscard]] plan_origin origin() const override { return origin_; }

 private:
  report remarks_;
  plan_origin origin_;
};

/// The same map, with its report as amend(report) leaves it.
template <class Scalar, std::invocable<report&> Amend>
map_pointer<Scalar> with_report(map_pointer<Scalar> map, const Amend& amend) {
  report remarks = map->describe();
  amend(remarks);
  return std::make_shared<const explained_map<Scalar>>(map, std::move(remarks), map->origin());
}

/// The same plan, which remembers its kernel if that is on one set of points.
template <class Scalar>
map_pointer<Scalar> with_kernel(map_pointer<Scalar> map, std::shared_ptr<const kernel_matrix> kernel,
                                const point_sets& points) {
  if (points.targets != points.sources) return map;
  plan_origin origin{map->origin().points, std::move(kernel)};
  if (!origin.points) origin.points = [own = points.targets] { return own; };
  return std::make_shared<const explained_map<Scalar>>(map, map->describe(), std::move(origin));
}

template <class Scalar>
map_pointer<Scalar> with_reason(map_pointer<Scalar> map, const std::string& reason) {
  return with_report(std::move(map), [&](report& remarks) { remarks.reason = reason; });
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/combinations.ipp>
#endif
