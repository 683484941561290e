// Measures the basic steps of the cost model on this machine, and prints them beside the table in cost/constants.hpp.

#include <iomanip>
#include <iostream>
#include <swallowtail/core/interpolation/tensor_bases.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/method/nufft/stencil.hpp>
#include <swallowtail/support/fftw.hpp>
#include <swallowtail/support/radix_sort.hpp>
#include <swallowtail/support/random.hpp>
#include <swallowtail/swallowtail.hpp>

#include "timing.hpp"

namespace {

namespace st = swallowtail;
using namespace st::detail;

/// A product of whole numbers takes three cycles on x86-64 and on most arm64, and each of these waits on the last.
double seconds_of_a_cycle() {
  constexpr int count = 3000000;
  std::uint64_t value = 3;
  return bench::best_seconds_for(
             [&] {
               for (int k = 0; k < count; ++k) {
                 value *= value;
                 asm volatile("" : "+r"(value));
               }
             },
             0.2) /
         (3.0 * count);
}

double cycles_of(const auto& work, int repeats = 200) {
  static const double cycle = seconds_of_a_cycle();
  return bench::best_seconds_for(
             [&] {
               for (int k = 0; k < repeats; ++k) work();
             },
             0.15) /
         repeats / cycle;
}

void print(const std::string& name, double measured, double in_table) {
  std::cout << std::left << std::setw(24) << name << std::right << std::setprecision(3) << std::setw(10) << measured
            << std::setw(10) << in_table << std::endl;
}

buffer<double> fractions(std::size_t count, double shift = 0) {
  random_stream random(1);
  buffer<double> values(count);
  for (double& value : values) value = random.fraction() + shift;
  return values;
}

/// Returns the cycles of an instruction, in exp(-r) on a tile.
double measure_instruction() {
  const formula_source source = source_of<space<double, 2, 2>>(st::exp(-st::norm(st::x - st::y)).root);
  const kernel_graph kernel(source);
  const kernel_pointer matrix = kernel.matrix_of(kernel.root());
  const buffer<double> points = fractions(256);
  dense_block tile;
  const double cycles = cycles_of([&] {
    tile.fill(*matrix, side::target, {points.data(), 64, 64}, {&points[128], 64, 32});
  });
  return cycles / (64.0 * 32 / as_double(register_lanes())) / matrix->instructions();
}

void print_functions(double instruction) {
  constexpr std::size_t count = 512;
  const buffer<double> in = fractions(count, 0.5);
  const buffer<double> order(8, 1.5);
  buffer<double> out(2 * count);
  for (opcode code = 0; code < static_cast<opcode>(operations::traits.size()); ++code) {
    const operation_traits& traits = operations::traits.at(code);
    if (traits.instructions < 5) continue;
    node_arrays arrays{{}, out.data(), &out[count], count};
    for (std::size_t k = 0; k < traits.arity; ++k) arrays.in.at(k) = {in.data(), nullptr, ~std::size_t{0}};
    if (traits.has_order) arrays.in.at(traits.arity - 1) = {order.data(), nullptr, 0};
    const node_kernel kernel = microkernels().formulas.node(code, 0);
    print(traits.name, cycles_of([&] { kernel(arrays); }) / as_double(count / register_lanes()) / instruction,
          traits.instructions);
  }
}

/// One term of a step of the Fourier butterfly, in the mean over the axes.
double transfer_cycles(const tensor_layout& layout) {
  const buffer<double> matrix = fractions(layout.extent * layout.row);
  const buffer<double> in = fractions(4 * layout.size);
  buffer<double> out(4 * layout.size, 0.0);
  phase_row<double> phases{};
  std::array<mode_term<double>, 4> terms{};
  for (std::size_t t = 0; t < terms.size(); ++t)
    terms.at(t) = {&in[t % 2 * 2 * layout.size],
                   &out[t / 2 * 2 * layout.size],
                   matrix.data(),
                   phases.re.data(),
                   phases.im.data(),
                   false,
                   t % 2 == 1};
  const auto all_axes = [&] {
    for (std::size_t axis = 0; axis < layout.dim; ++axis)
      microkernels().in_double.tensors(layout.extent).mode_product(terms, layout, axis);
  };
  return cycles_of(all_axes, 20) / as_double(terms.size() * layout.dim);
}

void print_tensors() {
  const auto for_each_product = [](std::size_t dim, std::size_t order) {
    const tensor_layout layout = layout_in<double>(dim, order);
    return transfer_cycles(layout) / cost::tensor_batches<double>(layout) / as_double(order + 5);
  };
  const double product = for_each_product(2, 16);
  print("mode_product", product, cycles_for::mode_product);
  print("tensor_slowdown[1]", for_each_product(3, 16) / product, cycles_for::tensor_slowdown[1]);
  print("tensor_slowdown[2]", for_each_product(4, 16) / product, cycles_for::tensor_slowdown[2]);

  // A butterfly on the least tensors does little but take steps.
  const buffer<double> line = fractions(4096);
  const auto op =
      st::plan<1>(st::fourier(1.0 / 256), line, line, st::order(4), st::admissible::product(0.25), st::threads(1));
  const double steps = as_double(op.report().figures.steps);
  std::vector<std::complex<double>> f(line.size(), 1.0);
  std::vector<std::complex<double>> u(line.size());
  print("step", cycles_of([&] { op.apply(f, u); }, 2) / std::ldexp(2 * steps + 8, op.report().levels),
        cycles_for::step);

  const auto point_cycles = [](std::size_t dim, std::size_t terms) {
    const tabulated_basis<double> basis(
        {layout_in<double>(dim, 16), &microkernels().in_double.tensors(16)},
        [](double t) { return std::vector(16, t); }, terms);
    const buffer<double> places = fractions(dim * chunk_points, -0.5);
    buffer<double> values = fractions(2 * chunk_points);
    buffer<double> tensors(2 * basis.layout().size, 0.0);
    return cycles_of([&] {
             basis.spread({places.data(), chunk_points, chunk_points, values.data(), chunk_points, 2}, tensors.data());
           }) /
           chunk_points;
  };
  print("point_tensor", point_cycles(3, 1) / cost::tensor_batches<double>(layout_in<double>(3, 16)),
        cycles_for::point_tensor);
  print("table_term", (point_cycles(1, 13) - point_cycles(1, 1)) / as_double(12 * 16 / register_lanes()),
        cycles_for::table_term);
}

void print_translations() {
  constexpr std::size_t rank = 144;
  constexpr std::size_t boxes = 64;
  const buffer<double> matrix = fractions(rank * rank);
  buffer<double> vectors(2 * boxes * rank, 0.0);
  std::vector<vector_pair> pairs;
  for (std::size_t k = 0; k < boxes; ++k) pairs.push_back({&vectors[k * rank], &vectors[(boxes + k) * rank]});
  print("translation", cycles_of([&] {
                         microkernels().multipoles.add_products(matrix.data(), rank, rank, rank, pairs, 1);
                       }) / as_double(boxes * rank * rank / register_lanes()),
        cycles_for::translation);
}

double stencil_cycles(std::size_t dim, std::size_t width, bool spreads) {
  const grid_layout layout = grid_layout::holding<double>({dim > 2 ? 24U : 1U, dim > 1 ? 24U : 1U, 64});
  const stencil<double> shape(window(width, window::twofold), dim, layout, 1e-7);
  buffer<std::complex<double>> grid(layout.size, 0.0);
  std::array<std::complex<double>, stencil_points> values{};
  std::array<std::size_t, stencil_points> offsets{};
  for (std::size_t j = 0; j < stencil_points; ++j) offsets.at(j) = layout.offset({0, dim > 1 ? j : 0, j % 4 * 8});
  const buffer<double> places = fractions(stencil_points, -0.5);
  const stencil_chunk<double> chunk{stencil_points, offsets.data(), {places.data(), places.data(), places.data()},
                                    values.data(),  grid.data(),    1};
  return cycles_of([&] { microkernels().in_double.stencil(width)(shape.view(), chunk, spreads); }) / stencil_points;
}

void print_grids() {
  const double batches = 81 * as_double(batches_for(9, cells_per_batch<double>()));
  print("spread", stencil_cycles(3, 9, true) / batches, cycles_for::spread);
  print("gather", stencil_cycles(3, 9, false) / batches, cycles_for::gather);
  print("stencil_axis", stencil_cycles(1, 2, false) - 4 * as_double(batches_for(2, cells_per_batch<double>())),
        cycles_for::stencil_axis);

  const auto butterfly_cycles = [](const std::array<std::size_t, 4>& lengths) {
    double sum = 0;
    for (const std::size_t length : lengths) {
      const fft_plan<double> fft({length});
      buffer<std::complex<double>> lines(2 * length, 0.0);
      sum += cycles_of([&] { fft.run(false, lines.data(), &lines[length]); }) / (as_double(length) * std::log2(length));
    }
    return sum / as_double(lengths.size());
  };
  print("fft_butterfly", butterfly_cycles({160, 400, 1280, 1792}), cycles_for::fft_butterfly);
  print("the same with a factor of 3", butterfly_cycles({180, 384, 1296, 1728}), cycles_for::fft_butterfly);
}

void print_memory() {
  for (std::size_t tier = 0; const std::size_t count : {20000U, 400000U, 8000000U}) {
    buffer<std::complex<double>> values(count, 1.0);
    const auto negate = [&] {
      for (auto& value : values) value = -value;
    };
    print(text("stream[", tier, "]"), cycles_of(negate, 2) / as_double(count), cycles_for::stream.at(tier));
    ++tier;
  }

  constexpr std::size_t count = 1U << 20U;
  random_stream random(2);
  buffer<point_index> order(count);
  for (point_index& index : order) index = static_cast<point_index>(random.below(count));
  const buffer<double> rows = fractions(2 * count);
  buffer<double> storage;
  const planes<double> sorted = planes_in(storage, count, 2);
  print("permuted_value", cycles_of([&] { rows_to_planes(rows.data(), 2, order, count, sorted, 1); }, 1) / count,
        cycles_for::permuted_value);

  constexpr std::size_t fresh = 1U << 26U;
  print("first_touch",
        cycles_of([&] { asm volatile(""
                                     :
                                     : "r"(buffer<char>(fresh, 1).data())
                                     : "memory"); }, 1) / fresh,
        cycles_for::first_touch);

  const std::span line(rows.data(), count);
  const st::grid<1> few{.first = {-8}, .step = {1}, .count = {16}};
  print(
      "sorted_point",
      cycles_of([&] { st::plan<1>(st::fourier(), line, few, st::engine::gridding, st::order(4), st::threads(1)); }, 1) /
          count,
      cycles_for::sorted_point);

  const auto nothing = st::plan<1>(st::fourier(), line.first(1), line.first(1), st::threads(1));
  std::vector<std::complex<double>> f(1);
  print("application", cycles_of([&] { nothing.apply(f, f); }), cycles_for::application);
}

}  // namespace

int main() {
  std::cout << "cycles with " << microkernels().instruction_set << ": measured, and in the table\n";
  const double instruction = measure_instruction();
  print("instruction", instruction, cycles_for::instruction);
  print_tensors();
  print_translations();
  print_grids();
  print_memory();
  std::cout << "\ninstructions of each function: measured, and in its entry\n";
  print_functions(instruction);
  return 0;
}
