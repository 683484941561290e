#include <exception>

#include "binding.hpp"

namespace swallowtail::python {
namespace {

/// Making the exception runs Python code, which a pending Ctrl-C interrupts. That is then what the caller gets.
template <class... More>
void raise_as(const char* name, const error& failure, const More&... more) {
  try {
    const nb::module_ errors = nb::module_::import_("swallowtail._errors");
    const nb::object type = errors.attr(name);
    PyErr_SetObject(type.ptr(), type(errors.attr("in_python_terms")(failure.what()), more...).ptr());
  } catch (nb::python_error& interruption) {
    interruption.restore();
  }
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const input_error& failure) {
    raise_as("input_error", failure);
  } catch (const memory_error& failure) {
    raise_as("memory_error", failure);
  } catch (const tolerance_error& failure) {
    raise_as("tolerance_error", failure);
  } catch (const convergence_error& failure) {
    raise_as("convergence_error", failure, failure.residual());
  } catch (const error& failure) {
    raise_as("error", failure);
  }
}

}  // namespace
}  // namespace swallowtail::python

NB_MODULE(_core, module) {
  using namespace swallowtail::python;
  module.doc() = "The compiled core. It is not for users.";
  module.attr("version") = SWALLOWTAIL_PYTHON_VERSION;
  module.attr("has_fftw") = SWALLOWTAIL_WITH_FFTW != 0;
  // A daemon thread or a traceback may hold an operator when the interpreter ends.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  nb::module_::import_("atexit").attr("register")(nb::cpp_function(listener::close));
  if (const nb::module_ os = nb::module_::import_("os"); nb::hasattr(os, "register_at_fork"))
    os.attr("register_at_fork")(nb::arg("after_in_child") = nb::cpp_function(listener::forget_other_threads));
  bind_options(module);
  bind_points(module);
  bind_matrices(module);
  bind_formulas(module);
  bind_solvers(module);
  bind_cross(module);
  bind_polynomials(module);
}
