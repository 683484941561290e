#define SWALLOWTAIL_ISA avx512
#include "microkernels.hpp"
