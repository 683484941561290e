#include <swallowtail/core/mpi/boundary.ipp>
