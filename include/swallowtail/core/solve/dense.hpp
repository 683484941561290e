#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>

#if __has_include(<Eigen/Core>)
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <unsupported/Eigen/IterativeSolvers>
#elif __has_include(<eigen3/Eigen/Core>)
#include <eigen3/Eigen/Cholesky>
#include <eigen3/Eigen/Eigenvalues>
#include <eigen3/Eigen/QR>
#include <eigen3/unsupported/Eigen/IterativeSolvers>
#else
#error "swallowtail/solve.hpp needs Eigen 3.4 or later (Debian: libeigen3-dev)"
#endif

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/core/solve/tuning.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/random.hpp>

/// The solvers' arrays. They compute in real doubles: a complex number is two rows, and a Hermitian matrix a symmetric
/// one of twice the size, with the same eigenvalues.
namespace swallowtail::detail {

using dense_matrix = Eigen::MatrixXd;
/// A few vectors side by side, as operators take them.
using vector_block = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using block_action = std::function<vector_block(const vector_block&)>;

constexpr Eigen::Index signed_size(std::size_t count) { return static_cast<Eigen::Index>(count); }
constexpr std::size_t unsigned_size(Eigen::Index count) { return static_cast<std::size_t>(count); }

/// A matrix whose columns are padded to whole batches, and so can go to the microkernels.
inline dense_matrix padded_zeros(std::size_t rows, std::size_t columns) {
  return dense_matrix::Zero(signed_size(whole_batches(rows)), signed_size(columns));
}

/// Adds a b to `out`, where a and out are padded. Eigen's own product would not pick its instruction set at run time.
inline void add_dense_product(const Eigen::Ref<const dense_matrix>& a, const Eigen::Ref<const dense_matrix>& b,
                              Eigen::Ref<dense_matrix> out) {
  microkernels().tiles.add_product(a.data(), unsigned_size(a.outerStride()), unsigned_size(a.rows()),
                                   unsigned_size(a.cols()),
                                   {b.data(), unsigned_size(b.outerStride()), unsigned_size(b.cols())},
                                   {out.data(), unsigned_size(out.outerStride()), unsigned_size(out.cols())}, 1, false);
}

/// Adds factor transpose(a) b to `out`, where a and b are padded.
inline void add_inner_products(const Eigen::Ref<const dense_matrix>& a, const Eigen::Ref<const dense_matrix>& b,
                               double factor, Eigen::Ref<dense_matrix> out) {
  microkernels().tiles.add_transposed(a.data(), unsigned_size(a.rows()), unsigned_size(a.cols()),
                                      {b.data(), unsigned_size(b.outerStride()), unsigned_size(b.cols())},
                                      {out.data(), unsigned_size(out.outerStride()), unsigned_size(out.cols())}, factor,
                                      false);
}

/// The inner product of each column with its counterpart.
inline Eigen::ArrayXd column_products(const vector_block& a, const vector_block& b) {
  return a.cwiseProduct(b).colwise().sum().transpose();
}

inline vector_block random_signs(std::size_t rows, std::size_t columns, random_stream& random) {
  vector_block signs(signed_size(rows), signed_size(columns));
  std::generate_n(signs.data(), signs.size(), [&] { return random.sign(); });
  return signs;
}

/// Each column has a stream of its own, so that it does not depend on how many are drawn together. The method is Box
/// and Muller's, since std::normal_distribution differs between standard libraries.
inline vector_block random_normals(std::size_t rows, std::size_t columns, random_stream& seeds) {
  vector_block normals(signed_size(rows), signed_size(columns));
  for (Eigen::Index c = 0; c < normals.cols(); ++c) {
    random_stream random(seeds.bits());
    for (double& value : normals.col(c)) {
      const double radius = std::sqrt(-2 * std::log(1 - random.fraction()));
      value = radius * std::cos(two_pi * random.fraction());
    }
  }
  return normals;
}

/// The bytes of a solver's own vectors for one right-hand side of so many reals.
inline double solver_vector_bytes(std::size_t reals) {
  return solver_tuning::vectors_for_a_column * as_double(reals * sizeof(double));
}

template <class Scalar>
vector_block product_with(const linear_map<Scalar>& map, const vector_block& in) {
  progress_watch::checkpoint();
  vector_block out(signed_size(map.rows() * parts_of<Scalar>), in.cols());
  const auto apply = [&](const real_of<Scalar>* from, real_of<Scalar>* to) {
    map.apply({side::target,
               reinterpret_cast<const Scalar*>(from),
               reinterpret_cast<Scalar*>(to),
               unsigned_size(in.cols()),
               {}});
  };
  if (is_complex<Scalar> && in.cols() > 1) {
    // The parts of a complex number are neighbours only in a block of one column.
    for (Eigen::Index c = 0; c < in.cols(); ++c) out.col(c) = product_with(map, in.col(c));
  } else if constexpr (std::is_same_v<real_of<Scalar>, double>) {
    apply(in.data(), out.data());
  } else {
    const buffer<float> from(in.data(), in.data() + in.size());
    buffer<float> to(unsigned_size(out.size()));
    apply(from.data(), to.data());
    std::ranges::copy(to, out.data());
  }
  return out;
}

template <class Scalar>
block_action action_of(map_pointer<Scalar> map) {
  return [map = std::move(map)](const vector_block& in) { return product_with(*map, in); };
}

}  // namespace swallowtail::detail
