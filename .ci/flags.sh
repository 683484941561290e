# Sourced by the checks that call a compiler themselves.
source "$(dirname "${BASH_SOURCE[0]}")/../cmake/setup.sh"
cd "$root"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
flags=(-std=c++20 -march=native -fopenmp -Wall -Wextra -Wpedantic -Werror -Iinclude -I. -isystem /usr/include/eigen3 -DOMPI_SKIP_MPICXX
  -DSWALLOWTAIL_COMPILED -DSWALLOWTAIL_COMPILED_SOLVERS)
for folder in $(mpicxx --showme:incdirs) $(pkg-config --variable=includedir PETSc); do flags+=(-isystem "$folder"); done
