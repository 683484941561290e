#pragma once

#include <concepts>

namespace swallowtail::detail {

template <class Signature>
class function_ref;

/// A borrowed callable, so that what calls it is compiled once.
template <class... Arguments>
class function_ref<void(Arguments...)> {
 public:
  template <std::invocable<Arguments...> Body>
  function_ref(const Body& body)  // stands in for the lambda itself
      : body_(&body),
        call_([](const void* erased, Arguments... arguments) { (*static_cast<const Body*>(erased))(arguments...); }) {}

  void operator()(Arguments... arguments) const { call_(body_, arguments...); }

 private:
  const void* body_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace swallowtail::detail
