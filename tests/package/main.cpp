#include <swallowtail/swallowtail.hpp>

int main() {
  namespace st = swallowtail;
  // The discrete Fourier transform of ones is n at frequency 0, and 0 elsewhere.
  constexpr std::size_t n = 4096;
  const st::grid<1> indices{.first = {0}, .step = {1}, .count = {n}};
  const auto op = st::plan<1>(st::fourier(n), indices, indices);
  const auto u = op(std::vector<double>(n, 1.0));
  const bool right = std::abs(u(0) - double{n}) < 1e-2 && std::abs(u(77)) < 1e-2;
  return right && op.report().engine == (SWALLOWTAIL_WITH_FFTW != 0 ? "gridding" : "butterfly") ? 0 : 1;
}
