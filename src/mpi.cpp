#include "compiled_apart.hpp"

#include <swallowtail/core/mpi/boundary.ipp>
