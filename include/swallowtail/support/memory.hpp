#pragma once

#include <string_view>

#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// Four fifths of the bytes that this process may use.
SWALLOWTAIL_CORE double default_memory_limit();

/// The message for a need that passes the limit.
SWALLOWTAIL_CORE std::string memory_shortfall(std::string_view who, double needed, double allowed);

/// Throws the memory_error if `who` needs more than is allowed.
SWALLOWTAIL_CORE void require_memory(std::string_view who, double needed, double allowed);

/// Throws the memory_error for an allocation that failed while `doing` something.
[[noreturn]] SWALLOWTAIL_CORE void throw_refused_memory(const char* doing);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/support/memory.ipp>
#endif
