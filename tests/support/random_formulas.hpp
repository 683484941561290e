#pragma once

#include <cstddef>
#include <random>
#include <string>

#include "tests/support/reference.hpp"

namespace test {

/// A formula that is drawn at run time, on awkward points, with the fast engine that suits it.
class random_problem {
 public:
  explicit random_problem(unsigned seed);

  struct outcome {
    double error;  ///< of the worst entry, beside the largest of the direct matrix
    st::report report;
  };

  /// Plans with the fast engine pinned, and compares every entry.
  [[nodiscard]] outcome run() const;

  [[nodiscard]] double tolerance() const { return tolerance_; }
  [[nodiscard]] const std::string& description() const { return description_; }

 private:
  struct piece {
    st::detail::node_id id;
    std::string text;
  };

  double uniform(double lower, double upper);
  double log_uniform(double lower, double upper);
  std::size_t below(std::size_t count);

  piece number(double value);
  template <class Operation, class... Pieces>
  piece apply(const Pieces&... operands);

  piece coordinate(st::detail::side which, std::size_t axis);
  piece squared_distance();
  piece length();
  piece profile(const piece& t);
  piece bump();
  piece smooth(int depth);
  piece phase();
  st::detail::point_set points(std::size_t count);

  std::mt19937_64 bits_;
  std::size_t dim_;
  double offset_;
  double tolerance_;
  st::detail::graph graph_;
  st::detail::node_id root_ = st::detail::absent;
  st::detail::engine_kind engine_ = st::detail::engine_kind::hmatrix;
  st::detail::point_sets points_;
  std::string description_;
};

}  // namespace test
