#define SWALLOWTAIL_ISA baseline
#include "microkernels.hpp"
