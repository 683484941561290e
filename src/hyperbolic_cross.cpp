#include <swallowtail/core/transform/hyperbolic/boundary.ipp>
