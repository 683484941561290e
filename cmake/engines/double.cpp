#include "extern.hpp"

SWALLOWTAIL_INSTANCES(, double)
