#include "compiled_apart.hpp"

#include <swallowtail/core/transform/hyperbolic/boundary.ipp>
