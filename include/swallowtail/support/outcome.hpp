#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <utility>
#include <variant>

#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// Why a method does not take a problem. A later cause tells the user more than an earlier one.
enum class cause {
  not_asked,         ///< the options rule it out, or the problem is too small to plan
  awaits_reduction,  ///< it may take the parts that a reduction makes
  unsuited,          ///< it is a method for another kind of kernel
  past_limit,        ///< it is for this kind of kernel, but not in this many dimensions or with these options
  unprofitable,      ///< it would not beat the direct sum, or would pass the planning budget
  memory,
  inaccurate,  ///< it cannot promise the tolerance
  missed       ///< it was built, and failed its check
};

struct refusal {
  cause kind;
  std::string reason;  ///< a clause for the user, with what to change if anything would help
  /// Another attempt may succeed, at this share of the tolerance.
  std::optional<double> retry_at{};
};

template <class... Parts>
refusal refuse(cause kind, const Parts&... reason) {
  return {kind, text(reason...)};
}

/// A value, or the refusal to make it.
template <class Value>
class [[nodiscard]] outcome {
 public:
  outcome(Value value) : held_(std::move(value)) {}
  outcome(refusal why) : held_(std::move(why)) {}

  explicit operator bool() const { return held_.index() == 0; }
  Value& operator*() { return std::get<0>(held_); }
  const Value& operator*() const { return std::get<0>(held_); }
  Value* operator->() { return &**this; }
  const Value* operator->() const { return &**this; }
  [[nodiscard]] const refusal& why() const { return std::get<1>(held_); }

 private:
  std::variant<Value, refusal> held_;
};

/// Methods throw from deep inside their loops when memory or digits run out. This turns those errors into refusals.
template <std::invocable Work>
auto refusing_on_error(const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const memory_error& failure) {
    return refusal{cause::memory, failure.what()};
  } catch (const tolerance_error& failure) {
    return refusal{cause::inaccurate, failure.what()};
  }
}

}  // namespace swallowtail::detail
