#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include <swallowtail/language/operator/combinations.hpp>

/// The maps that only the operator algebra needs.
namespace swallowtail::detail {

template <class Scalar>
class identity_map final : public linear_map<Scalar> {
 public:
  identity_map(std::size_t size, const char* name) : linear_map<Scalar>(size, size), name_(name) {}

  void apply(const job<Scalar>& work) const override { std::copy_n(work.in, this->rows() * work.columns, work.out); }

  [[nodiscard]] report describe() const override {
    report result;
    result.engine = name_;
    return result;
  }

 private:
  const char* name_;
};

template <class Scalar>
class multiple_map final : public wrapping_map<Scalar> {
 public:
  multiple_map(Scalar factor, const map_pointer<Scalar>& inner) : wrapping_map<Scalar>(inner), factor_(factor) {}

  void apply(const job<Scalar>& work) const override {
    this->inner().apply(work);
    const Scalar factor = work.is_adjoint() ? conjugate(factor_) : factor_;
    for (std::size_t k = 0; k < this->size(work.output) * work.columns; ++k) work.out[k] = product(factor, work.out[k]);
  }

 private:
  Scalar factor_;
};

template <class Scalar>
class composed_map final : public linear_map<Scalar> {
 public:
  composed_map(map_pointer<Scalar> left, map_pointer<Scalar> right)
      : linear_map<Scalar>(left->rows(), right->cols()), left_(std::move(left)), right_(std::move(right)) {}

  void apply(const job<Scalar>& work) const override {
    auto scratch = scratch_.acquire();
    Scalar* const between = room_for(*scratch, left_->cols() * work.columns);
    (work.is_adjoint() ? left_ : right_)
        ->apply({work.output, work.in, between, work.columns, work.progress.part(0, 0.5)});
    (work.is_adjoint() ? right_ : left_)
        ->apply({work.output, between, work.out, work.columns, work.progress.part(0.5, 1)});
  }

  [[nodiscard]] report describe() const override {
    report result = combined_report("composition", {left_->describe(), right_->describe()});
    result.memory_bytes += left_->cols() * sizeof(Scalar);
    return result;
  }
  [[nodiscard]] outline draw() const override { return all_outlines<Scalar>({left_, right_}); }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return left_->workspace_bytes(columns) + right_->workspace_bytes(columns) +
           as_double(columns) * as_double(left_->cols() * sizeof(Scalar));
  }

 private:
  map_pointer<Scalar> left_;
  map_pointer<Scalar> right_;
  workspace_pool<buffer<Scalar>> scratch_;
};

}  // namespace swallowtail::detail
