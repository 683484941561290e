#include "extern.hpp"

SWALLOWTAIL_INSTANCES(, float)
