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
class adjoint_map final : public linear_map<Scalar> {
 public:
  explicit adjoint_map(map_pointer<Scalar> inner)
      : linear_map<Scalar>(inner->cols(), inner->rows()), inner_(std::move(inner)) {}

  void apply(const job<Scalar>& work) const override {
    inner_->apply({work.input(), work.in, work.out, work.columns, work.progress});
  }
  [[nodiscard]] report describe() const override { return inner_->describe(); }

  /// Solvers take only kernels that are their own adjoints.
  [[nodiscard]] plan_origin origin() const override {
    plan_origin result = inner_->origin();
    std::swap(result.fourier_grids[0], result.fourier_grids[1]);
    return result;
  }

  [[nodiscard]] outline draw() const override {
    outline panels = inner_->draw();
    for (panel& each : panels) {
      each.title = "adjoint of " + each.title;
      if (!each.is_matrix) continue;
      for (patch& block : each.patches)
        block = {block.top, block.left, block.height, block.width, block.kind, block.rank};
    }
    return panels;
  }

 private:
  map_pointer<Scalar> inner_;
};

/// A real map on complex data, whose parts are just more columns.
template <Precision Real>
class complexified_map final : public linear_map<std::complex<Real>> {
 public:
  explicit complexified_map(map_pointer<Real> inner)
      : linear_map<std::complex<Real>>(inner->rows(), inner->cols()), inner_(std::move(inner)) {}

  void apply(const job<std::complex<Real>>& work) const override {
    inner_->apply({work.output, as_reals(work.in), as_reals(work.out), 2 * work.columns, work.progress});
  }
  [[nodiscard]] report describe() const override { return inner_->describe(); }
  [[nodiscard]] outline draw() const override { return inner_->draw(); }

 private:
  map_pointer<Real> inner_;
};

template <class To, class From>
map_pointer<To> promoted(map_pointer<From> map) {
  if constexpr (std::is_same_v<To, From>) {
    return map;
  } else {
    return std::make_shared<const complexified_map<From>>(std::move(map));
  }
}

/// The real part of a complex map.
template <Precision Real>
class real_part_map final : public linear_map<Real> {
 public:
  explicit real_part_map(map_pointer<std::complex<Real>> inner)
      : linear_map<Real>(inner->rows(), inner->cols()), inner_(std::move(inner)) {}

  void apply(const job<Real>& work) const override {
    auto scratch = scratch_.acquire();
    const std::size_t inputs = this->size(work.input()) * work.columns;
    const std::size_t outputs = this->size(work.output) * work.columns;
    std::complex<Real>* const in = room_for(*scratch, inputs + outputs);
    std::copy_n(work.in, inputs, in);
    inner_->apply({work.output, in, in + inputs, work.columns, work.progress});
    std::transform(in + inputs, in + inputs + outputs, work.out, [](std::complex<Real> value) { return value.real(); });
  }

  [[nodiscard]] report describe() const override {
    report result = inner_->describe();
    result.memory_bytes += (this->rows() + this->cols()) * sizeof(std::complex<Real>);
    return result;
  }

  [[nodiscard]] outline draw() const override { return inner_->draw(); }

 private:
  map_pointer<std::complex<Real>> inner_;
  workspace_pool<buffer<std::complex<Real>>> scratch_;
};

/// The map itself, or its real part.
template <class To, Precision Real>
map_pointer<To> narrowed(map_pointer<std::complex<Real>> map) {
  if constexpr (is_complex<To>) {
    return map;
  } else {
    return std::make_shared<const real_part_map<Real>>(std::move(map));
  }
}

/// diag(target_scale) inner diag(source_scale). An empty scale is the identity.
template <class Scalar>
class scaled_map final : public linear_map<Scalar> {
 public:
  scaled_map(buffer<Scalar> target_scale, map_pointer<Scalar> inner, buffer<Scalar> source_scale, std::size_t threads)
      : linear_map<Scalar>(inner->rows(), inner->cols()),
        target_scale_(std::move(target_scale)),
        source_scale_(std::move(source_scale)),
        inner_(std::move(inner)),
        threads_(threads) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    job<Scalar> inner = work;
    if (const auto& before = scale_on(work.input()); !before.empty()) {
      Scalar* scaled = room_for(*scratch, before.size() * work.columns);
      scale(work, before, work.in, scaled);
      inner.in = scaled;
    }
    inner_->apply(inner);
    scale(work, scale_on(work.output), work.out, work.out);
  }

  [[nodiscard]] report describe() const override {
    report result = inner_->describe();
    result.symmetric = false;
    result.memory_bytes += bytes_of(target_scale_) + 2 * bytes_of(source_scale_);
    return result;
  }

  [[nodiscard]] outline draw() const override { return inner_->draw(); }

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
  map_pointer<Scalar> inner_;
  std::size_t threads_;
  workspace_pool<buffer<Scalar>> scratch_;
};

/// The report of a map made of several: the deepest and highest of them, and their memory and errors added up.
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
    result.memory_bytes += this->rows() * sizeof(Scalar);
    return result;
  }

  [[nodiscard]] outline draw() const override { return all_outlines(terms_); }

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

/// A map with the planner's remarks.
template <class Scalar>
class explained_map final : public linear_map<Scalar> {
 public:
  explained_map(map_pointer<Scalar> inner, report remarks, plan_origin origin)
      : linear_map<Scalar>(inner->rows(), inner->cols()),
        inner_(std::move(inner)),
        remarks_(std::move(remarks)),
        origin_(std::move(origin)) {}

  void apply(const job<Scalar>& work) const override { inner_->apply(work); }
  [[nodiscard]] report describe() const override { return remarks_; }
  [[nodiscard]] plan_origin origin() const override { return origin_; }
  [[nodiscard]] outline draw() const override { return inner_->draw(); }

 private:
  map_pointer<Scalar> inner_;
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
