#include <swallowtail/core/analysis/mapping.ipp>
