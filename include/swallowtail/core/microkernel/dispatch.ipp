#pragma once

#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/support/errors.hpp>

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/microkernel/isa/all.hpp>
#endif

namespace swallowtail::detail {

#if defined(SWALLOWTAIL_COMPILED)
inline namespace baseline {
extern const microkernel_table compiled_kernels;
}
#endif
#if defined(SWALLOWTAIL_X86_COPIES)
inline namespace avx2 {
extern const microkernel_table compiled_kernels;
}
inline namespace avx512 {
extern const microkernel_table compiled_kernels;
}
#endif

/// The copies that this program has and this processor runs, the widest last.
inline std::vector<const microkernel_table*> usable_microkernels() {
#if defined(SWALLOWTAIL_COMPILED)
  std::vector usable{&baseline::compiled_kernels};
#else
  std::vector usable{&all_kernels};
#endif
#if defined(SWALLOWTAIL_X86_COPIES)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return usable;
  usable.push_back(&avx2::compiled_kernels);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
    usable.push_back(&avx512::compiled_kernels);
#endif
  return usable;
}

SWALLOWTAIL_CORE const microkernel_table& choose_microkernels() {
  const std::vector<const microkernel_table*> usable = usable_microkernels();
  const char* const wanted = std::getenv("SWALLOWTAIL_INSTRUCTION_SET");
  if (wanted == nullptr || *wanted == '\0') return *usable.back();
  std::string names;
  for (const microkernel_table* each : usable) {
    if (std::string_view(wanted) == each->instruction_set) return *each;
    names += text(names.empty() ? "" : ", ", each->instruction_set);
  }
  throw input_error(
      text("SWALLOWTAIL_INSTRUCTION_SET is '", wanted, "', but this build on this processor has only ", names));
}

}  // namespace swallowtail::detail
