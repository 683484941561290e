#pragma once

#include <cstdlib>

#include <swallowtail/mpi.hpp>

#include "tests/support/reference.hpp"

namespace test {

/// MPI for as long as the program runs.
struct world {
  world() {
    MPI_Init(nullptr, nullptr);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
  }
  /// An operator that outlives MPI must refuse to work, and be freed in peace.
  ~world() {
    const auto op = st::mpi::plan<2>(MPI_COMM_WORLD, st::fourier(), cube(3, 2, 0, 1), cube(3, 2, 0, 1));
    MPI_Finalize();
    if (!st::detail::failure_of([&] { op(values(3)); })) std::abort();
  }
  world(const world&) = delete;
  world& operator=(const world&) = delete;

  int rank = 0;
  int size = 1;
};

inline const world& ranks() {
  static const world instance;
  return instance;
}

}  // namespace test
