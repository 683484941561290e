#include <swallowtail/geometry/point_set.ipp>
#include <swallowtail/geometry/read_points.ipp>
#include <swallowtail/hot/kernels.ipp>
#include <swallowtail/support/memory.ipp>
#include <swallowtail/support/parallel.ipp>
