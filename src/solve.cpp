// Eigen's templates are compiled here with other flags than a user's own copies, and so must not share their names.
#define Eigen swallowtail_eigen  // NOLINT(readability-identifier-naming)
#define EIGEN_DONT_PARALLELIZE
// The microkernels load whole cache lines from its matrices.
#define EIGEN_MAX_ALIGN_BYTES 64
#include <swallowtail/core/solve/boundary.ipp>
