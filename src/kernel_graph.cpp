#include <swallowtail/core/kernel/kernel_graph.ipp>
