#define SWALLOWTAIL_ISA avx2
#include "microkernels.hpp"
