// horner NODES: a vectorised Horner scheme for the sums of f[j] z^(j + 1), timed on up to 2048 nodes and scaled up.

#include <array>
#include <xsimd/xsimd.hpp>

#include "peer.hpp"

namespace {

using batch = xsimd::batch<double>;
constexpr std::size_t chains = 4;
constexpr std::size_t group = chains * batch::size;

void horner(const double* re, const double* im, const std::vector<double>& coefficients, double* out) {
  std::array<batch, chains> z_re;
  std::array<batch, chains> z_im;
  std::array<batch, chains> sum_re;
  std::array<batch, chains> sum_im;
  for (std::size_t k = 0; k < chains; ++k) {
    z_re[k] = batch::load_unaligned(re + k * batch::size);
    z_im[k] = batch::load_unaligned(im + k * batch::size);
    sum_re[k] = sum_im[k] = batch(0.0);
  }
  for (std::size_t j = coefficients.size(); j > 0; j -= 2) {
    for (std::size_t k = 0; k < chains; ++k) {
      const batch next_re = coefficients[j - 2] + sum_re[k] * z_re[k] - sum_im[k] * z_im[k];
      sum_im[k] = coefficients[j - 1] + sum_re[k] * z_im[k] + sum_im[k] * z_re[k];
      sum_re[k] = next_re;
    }
  }
  for (std::size_t k = 0; k < chains; ++k) {
    (sum_re[k] * z_re[k] - sum_im[k] * z_im[k]).store_unaligned(out + k * batch::size);
    (sum_re[k] * z_im[k] + sum_im[k] * z_re[k]).store_unaligned(out + group + k * batch::size);
  }
}

void run(const example::arguments& given) {
  const std::vector<double> nodes = bench::read_doubles(given.file());
  const std::vector<double> coefficients = bench::random_doubles(nodes.size());
  const std::size_t timed = std::min<std::size_t>(nodes.size() / 2, 2048) / group * group;
  if (timed == 0) throw std::runtime_error("there are too few nodes to fill the registers");
  std::vector<double> re;
  std::vector<double> im;
  for (std::size_t i = 0; i < timed; ++i) {
    re.push_back(nodes[2 * i]);
    im.push_back(nodes[2 * i + 1]);
  }
  std::vector<double> values(2 * timed);
  const double seconds = bench::best_seconds_for([&] {
    for (std::size_t i = 0; i < timed; i += group) horner(&re[i], &im[i], coefficients, &values[2 * i]);
  });
  std::complex<long double> exact = 0;
  for (std::size_t j = coefficients.size(); j > 0; j -= 2) {
    exact = (exact + std::complex<long double>(coefficients[j - 2], coefficients[j - 1])) *
            std::complex<long double>(re[0], im[0]);
  }
  const auto error = static_cast<double>(std::abs(std::complex<long double>(values[0], values[group]) / exact - 1.0L));
  bench::print_result(0, seconds * static_cast<double>(nodes.size()) / 2 / static_cast<double>(timed), error);
}

}  // namespace

int main(int argc, char** argv) { return example::run(argc, argv, {"horner NODES", {}, true}, run); }
