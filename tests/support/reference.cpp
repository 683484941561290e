#include "tests/support/reference.hpp"

namespace test {
namespace {

std::vector<exact_point> exact_points(const cloud& points) {
  std::vector<exact_point> result;
  const std::size_t dim = points.shape(1);
  for (std::size_t i = 0; i < points.shape(0); ++i) result.emplace_back(&points(i, 0), &points(i, 0) + dim);
  return result;
}

/// Unlike std::max, it keeps a NaN.
double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

std::complex<long double> inner_product(const values& a, const values& b) {
  std::complex<long double> sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::conj(a[i]) * b[i];
  return sum;
}

double length(const values& a) { return static_cast<double>(std::sqrt(inner_product(a, a).real())); }

}  // namespace

complex cis2pi(long double turns) { return std::polar(1.0, 2 * pi * static_cast<double>(turns - std::rint(turns))); }

long double dot(const exact_point& a, const exact_point& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0L);
}

double distance(const exact_point& a, const exact_point& b) {
  long double sum = 0;
  for (std::size_t d = 0; d < a.size(); ++d) sum += (a[d] - b[d]) * (a[d] - b[d]);
  return static_cast<double>(std::sqrt(sum));
}

exact_kernel exact_fourier(double n) {
  return [n](const exact_point& a, const exact_point& b) {
    if (std::abs(dot(a, b) / n) < 1e7) return cis2pi(dot(a, b) / n);
    // A product of doubles is the sum of two, and their remainders are exact.
    long double rest = 0;
    for (std::size_t d = 0; d < a.size(); ++d) {
      const auto [p, q] = std::pair(static_cast<double>(a[d]), static_cast<double>(b[d]));
      rest += static_cast<long double>(std::fmod(p * q, n)) + std::fmod(std::fma(p, q, -(p * q)), n);
    }
    return cis2pi(rest / n);
  };
}

values random_values(std::size_t count, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<float> uniform(-1, 1);
  values result(count);
  for (complex& value : result) value = {uniform(random), uniform(random)};
  return result;
}

double relative_error(const values& approximate, const values& exact) {
  REQUIRE(approximate.size() == exact.size());
  long double miss = 0;
  long double size = 0;
  for (std::size_t i = 0; i < exact.size(); ++i) {
    miss += std::norm(std::complex<long double>(approximate[i] - exact[i]));
    size += std::norm(std::complex<long double>(exact[i]));
  }
  return miss == 0 ? 0 : static_cast<double>(std::sqrt(miss / size));
}

cloud cube(std::size_t count, std::size_t dim, double lower, double upper, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform(lower, upper);
  cloud points = cloud::from_shape({count, dim});
  for (std::size_t k = 0; k < points.size(); ++k)
    points.data()[k] = k < dim ? lower : k < 2 * dim ? upper : uniform(random);
  return points;
}

cloud curve(std::size_t count, std::size_t dim, double size, unsigned seed) {
  const cloud along = cube(count, 1, 0, 1, seed);
  cloud points = cloud::from_shape({count, dim});
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t d = 0; d < dim; ++d) points(i, d) = size * std::pow(along(i, 0), 1 + 0.3 * static_cast<double>(d));
  }
  return points;
}

cloud sphere(std::size_t count, double radius, unsigned seed) {
  const cloud square = cube(count, 2, -1, 1, seed);
  cloud points = cloud::from_shape({count, 3});
  for (std::size_t i = 0; i < count; ++i) {
    const complex around = radius * std::sqrt(1 - square(i, 0) * square(i, 0)) * cis2pi(square(i, 1));
    points(i, 0) = around.real();
    points(i, 1) = around.imag();
    points(i, 2) = radius * square(i, 0);
  }
  return points;
}

dense::dense(std::size_t rows, std::size_t cols, const std::function<complex(std::size_t, std::size_t)>& entry)
    : rows_(rows), cols_(cols), entries_(rows * cols) {
  for (std::size_t k = 0; k < entries_.size(); ++k) {
    entries_[k] = entry(k / cols, k % cols);
    if (std::abs(entries_[k].real()) + std::abs(entries_[k].imag()) > largest_)
      largest_ = std::max(largest_, std::abs(entries_[k]));
  }
}

dense::dense(const exact_kernel& kernel, const cloud& targets, const cloud& sources)
    : dense(targets.shape(0), sources.shape(0),
            [&, a = exact_points(targets), b = exact_points(sources)](std::size_t i, std::size_t j) {
              return kernel(a[i], b[j]);
            }) {}

values dense::times(const values& f, bool adjoint) const {
  values u(adjoint ? cols_ : rows_);
  for (std::size_t i = 0; i < u.size(); ++i) {
    long double re = 0;
    long double im = 0;
    for (std::size_t j = 0; j < f.size(); ++j) {
      const complex entry = adjoint ? std::conj(at(j, i)) : at(i, j);
      re += entry.real() * f[j].real() - entry.imag() * f[j].imag();
      im += entry.real() * f[j].imag() + entry.imag() * f[j].real();
    }
    u[i] = {static_cast<double>(re), static_cast<double>(im)};
  }
  return u;
}

template <class Scalar>
subject::subject(const st::linear_operator<Scalar>& op)
    : rows(op.rows()),
      cols(op.cols()),
      report(op.report()),
      times_([op](const values& f, bool adjoint, std::size_t columns) {
        auto in = xt::xtensor<complex, 2>::from_shape({f.size() / columns, columns});
        std::ranges::copy(f, in.data());
        const auto out = (adjoint ? op.adjoint() : op)(in);
        return values(out.data(), out.data() + out.size());
      }) {}

template subject::subject(const st::linear_operator<float>&);
template subject::subject(const st::linear_operator<double>&);
template subject::subject(const st::linear_operator<std::complex<float>>&);
template subject::subject(const st::linear_operator<complex>&);

double entry_error(const subject& op, const dense& exact, std::size_t lines) {
  std::mt19937 random(7);
  double worst = 0;
  for (const bool adjoint : {false, true}) {
    const std::size_t inputs = adjoint ? exact.rows() : exact.cols();
    std::vector<std::size_t> chosen{0, 1 % inputs, inputs - 1};
    while (chosen.size() < lines) chosen.push_back(lines >= inputs ? chosen.size() % inputs : random() % inputs);
    values units(inputs * chosen.size());
    for (std::size_t c = 0; c < chosen.size(); ++c) units[chosen[c] * chosen.size() + c] = 1;
    const values result = op.times(units, adjoint, chosen.size());
    for (std::size_t k = 0; k < result.size(); ++k) {
      const std::size_t i = k / chosen.size();
      const std::size_t j = chosen[k % chosen.size()];
      worst = worse(worst, std::abs(result[k] - (adjoint ? std::conj(exact.at(j, i)) : exact.at(i, j))));
    }
  }
  return worst == 0 ? 0 : worst / exact.largest();
}

double l2_error(const subject& op, const dense& exact) {
  const values f = random_values(exact.cols(), 11);
  const values g = random_values(exact.rows(), 12);
  return worse(relative_error(op.times(f), exact.times(f)), relative_error(op.times(g, true), exact.times(g, true)));
}

double check_promises(const subject& op, const dense& exact, double tolerance) {
  CAPTURE(tolerance, op.report);
  REQUIRE(op.rows == exact.rows());
  REQUIRE(op.cols == exact.cols());
  const double of_entries = entry_error(op, exact);
  const double of_norm = l2_error(op, exact);
  CHECK(of_entries <= tolerance);
  CHECK(of_norm <= tolerance);
  return worse(of_entries, of_norm);
}

void check_laws(const subject& op, double rounding) {
  CAPTURE(op.report);
  constexpr std::size_t columns = 11;
  for (const bool adjoint : {false, true}) {
    const std::size_t inputs = adjoint ? op.rows : op.cols;
    const values many = random_values(inputs * columns, 3);
    const values together = op.times(many, adjoint, columns);
    const auto column = [&](const values& all, std::size_t c) {
      values one;
      for (std::size_t k = c; k < all.size(); k += columns) one.push_back(all[k]);
      return one;
    };
    const auto mixed = [&](const values& all) {
      values sum = column(all, 0);
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += complex(0.5, -2) * all[i * columns + 5];
      return sum;
    };
    CHECK(relative_error(op.times(column(many, columns - 1), adjoint), column(together, columns - 1)) <= rounding);
    CHECK(relative_error(op.times(mixed(many), adjoint), mixed(together)) <= rounding);
  }
  const values f = random_values(op.cols, 4);
  const values g = random_values(op.rows, 5);
  const values u = op.times(f);
  CHECK(std::abs(inner_product(g, u) - inner_product(op.times(g, true), f)) <= rounding * length(u) * length(g) / 10);
}

int butterfly_steps(const st::report& report) {
  REQUIRE(report.engine == "butterfly");
  return static_cast<int>(report.figures.steps);
}

cloud decades(std::size_t count, std::size_t dim, double from, double to, unsigned seed) {
  cloud points = cube(count, dim, from, to, seed);
  for (double& value : points.storage()) value = std::pow(10, value);
  return points;
}

cloud cluster_with_strays(std::size_t count, std::size_t dim, unsigned seed) {
  cloud points = cube(count, dim, 0.3, 0.31, seed);
  const cloud strays = cube(count, dim, 0, 1, seed + 1);
  for (std::size_t k = 0; k < points.size(); k += 31) points.flat(k) = strays.flat(k);
  return points;
}

cloud on_all_scales(std::size_t count, std::size_t dim, unsigned seed) {
  cloud points = cube(count, dim, 0, 1, seed);
  const cloud scales = decades(count, 1, -6, 0, seed + 1);
  for (std::size_t k = 0; k < points.size(); ++k) points.flat(k) *= scales.flat(k / dim);
  return points;
}

std::vector<double> tolerances_down_to(double tightest) {
  std::vector<double> tolerances{0.1};
  while (tolerances.back() / 2.3 >= tightest) tolerances.push_back(tolerances.back() / 2.3);
  return tolerances;
}

exact_kernel of_distance(const std::function<complex(double)>& function) {
  return [function](const exact_point& a, const exact_point& b) { return function(distance(a, b)); };
}

double check_on_lines(const subject& op, const exact_kernel& exact, const cloud& targets, const cloud& sources,
                      double tolerance, std::size_t units) {
  const std::size_t lines = std::max<std::size_t>(24, units);
  std::mt19937 random(5);
  double largest = 0;
  double worst_entry = 0;
  double worst_l2 = 0;
  std::array<dense, 2> bands{dense(0, 0, {}), dense(0, 0, {})};  // some whole rows, and some whole columns
  std::array<std::vector<std::size_t>, 2> chosen;
  for (const std::size_t side : {0U, 1U}) {
    const cloud& own = side == 0 ? targets : sources;
    cloud some = cloud::from_shape({lines, own.shape(1)});
    for (std::size_t k = 0; k < lines; ++k) {
      chosen[side].push_back(k < 2 ? k : random() % own.shape(0));
      std::copy_n(&own(chosen[side][k], 0), own.shape(1), &some(k, 0));
    }
    bands[side] = side == 0 ? dense(exact, some, sources) : dense(exact, targets, some);
    largest = std::max(largest, bands[side].largest());
  }
  for (const bool adjoint : {false, true}) {
    const std::size_t inputs = adjoint ? op.rows : op.cols;
    const std::size_t own = adjoint ? 1 : 0;
    const values f = random_values(inputs, 3);
    const values u = op.times(f, adjoint);
    values sampled;
    for (const std::size_t i : chosen[own]) sampled.push_back(u[i]);
    worst_l2 = std::max(worst_l2, relative_error(sampled, bands[own].times(f, adjoint)));
    values singles(inputs * units);
    for (std::size_t k = 0; k < units; ++k) singles[chosen[1 - own][k] * units + k] = 1;
    const values entries = op.times(singles, adjoint, units);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const complex entry = adjoint ? std::conj(bands[0].at(k % units, k / units)) : bands[1].at(k / units, k % units);
      if (const double miss = std::abs(entries[k] - entry) / largest; !(miss <= worst_entry)) worst_entry = miss;
    }
  }
  CAPTURE(op.report, tolerance);
  CHECK(worst_entry <= tolerance);
  CHECK(worst_l2 <= tolerance);
  return std::max(worst_entry, worst_l2);
}

}  // namespace test
