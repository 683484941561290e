// hmat_oss POINTS --dim D --tolerance EPS: exp(-r) in two dimensions, or 1/r in three, as a symmetric matrix of
// hmat-oss.

#include <hmat/hmat.h>

#include "peer.hpp"

namespace {

struct radial_kernel {
  std::vector<double> points;
  std::size_t dim;

  [[nodiscard]] double at(std::size_t i, std::size_t j) const {
    double square = 0;
    for (std::size_t d = 0; d < dim; ++d)
      square += (points[i * dim + d] - points[j * dim + d]) * (points[i * dim + d] - points[j * dim + d]);
    return dim == 2 ? std::exp(-std::sqrt(square)) : i == j ? 0 : 1 / std::sqrt(square);
  }
};

void run(const example::arguments& given) {
  radial_kernel kernel{bench::read_doubles(given.file()), given.count("--dim", 2, 3)};
  const std::size_t count = kernel.points.size() / kernel.dim;
  const double tolerance = given.number("--tolerance", 0, 1);
  hmat_interface_t hmat;
  hmat_init_default_interface(&hmat, HMAT_DOUBLE_PRECISION);
  hmat.init();
  hmat_matrix_t* matrix = nullptr;
  const double plan_seconds = bench::seconds_for([&] {
    hmat_cluster_tree_t* tree = hmat_create_cluster_tree(kernel.points.data(), static_cast<int>(kernel.dim),
                                                         static_cast<int>(count), hmat_create_clustering_median());
    matrix = hmat.create_empty_hmatrix_admissibility(tree, tree, 1, hmat_create_admissibility_standard(3));
    hmat.set_low_rank_epsilon(matrix, tolerance);
    hmat_assemble_context_t context;
    hmat_assemble_context_init(&context);
    context.compression = hmat_create_compression_aca_plus(tolerance);
    context.user_context = &kernel;
    context.lower_symmetric = 1;
    context.progress = nullptr;
    context.simple_compute = [](void* user, int i, int j, void* result) {
      *static_cast<double*>(result) =
          static_cast<radial_kernel*>(user)->at(static_cast<std::size_t>(i), static_cast<std::size_t>(j));
    };
    if (hmat.assemble_generic(matrix, &context) != 0)
      throw std::runtime_error("hmat-oss could not assemble the matrix");
  });
  std::vector<double> f = bench::random_doubles(count);
  std::vector<double> u(count);
  double one = 1;
  double zero = 0;
  const double seconds = bench::best_seconds_for([&] { hmat.gemv('N', &one, matrix, f.data(), &zero, u.data(), 1); });
  bench::print_result(plan_seconds, seconds, example::sampled_error(u, [&](std::size_t i) {
                        double sum = 0;
                        for (std::size_t j = 0; j < count; ++j) sum += kernel.at(i, j) * f[j];
                        return sum;
                      }));
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, {"hmat_oss POINTS", {{"--dim", "2"}, {"--tolerance", "1e-6"}}, true}, run);
}
