#pragma once

/// Operators as shell matrices for PETSc's solvers.

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <petscmat.h>

#include <swallowtail/mpi.hpp>

namespace swallowtail {
namespace detail {

inline void require_petsc_success(const char* function, PetscErrorCode code) {
  if (code == 0) return;
  const char* words = nullptr;
  PetscErrorMessage(code, &words, nullptr);
  throw error(text(function, " failed: ", words != nullptr ? words : "PETSc does not say why"));
}

/// The functions that PETSc calls. Its context is a copy of the operator. No exception passes through its C code.
template <class Scalar>
class petsc_shell {
 public:
  using context = linear_operator<Scalar>;

  static Mat create(MPI_Comm comm, const context& op) {
    std::unique_ptr<context> copy;
    operator_access::hooks_of(op).check([&] { copy = std::make_unique<context>(op); });
    Mat matrix = nullptr;
    require_petsc_success("MatCreateShell",
                          MatCreateShell(comm, static_cast<PetscInt>(op.rows()), static_cast<PetscInt>(op.cols()),
                                         PETSC_DETERMINE, PETSC_DETERMINE, copy.get(), &matrix));
    const auto set = [&](MatOperation operation, auto* function) {
      require_petsc_success("MatShellSetOperation",
                            MatShellSetOperation(matrix, operation, reinterpret_cast<void (*)()>(function)));
    };
    set(MATOP_DESTROY, &destroy);
    static_cast<void>(copy.release());
    set(MATOP_DUPLICATE, &duplicate);
    set(MATOP_MULT, &multiply<false, false>);
    set(MATOP_MULT_TRANSPOSE, &multiply<true, false>);
    set(MATOP_MULT_HERMITIAN_TRANSPOSE, &multiply<true, true>);
    return matrix;
  }

 private:
  static const context& operator_of(Mat matrix) {
    context* op = nullptr;
    require_petsc_success("MatShellGetContext", MatShellGetContext(matrix, static_cast<void*>(&op)));
    return *op;
  }

  static PetscErrorCode without_exceptions(const auto& work) {
    try {
      return work();
    } catch (const std::exception& failure) {
      return PetscError(PETSC_COMM_SELF, __LINE__, "st::as_petsc", __FILE__, PETSC_ERR_LIB, PETSC_ERROR_INITIAL, "%s",
                        failure.what());
    }
  }

  /// PETSc's own duplicate would share the context, and both matrices would delete it. MatCopy brings along the shifts
  /// and scalings that PETSc keeps for a shell.
  static PetscErrorCode duplicate(Mat matrix, MatDuplicateOption option, Mat* copy) {
    return without_exceptions([&] {
      *copy = create(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), operator_of(matrix));
      return option == MAT_COPY_VALUES ? MatCopy(matrix, *copy, SAME_NONZERO_PATTERN) : MatScale(*copy, 0);
    });
  }

  template <bool Transposed, bool Conjugated>
  static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    return without_exceptions([&] {
      const context chosen = Transposed ? operator_of(matrix).adjoint() : operator_of(matrix);
      // The plain transpose is the adjoint between two conjugations.
      const auto copy = [](const PetscScalar* from, std::size_t count, PetscScalar* to) {
        std::transform(from, from + count, to,
                       [](PetscScalar value) { return Transposed && !Conjugated ? conjugate(value) : value; });
      };
      std::vector<PetscScalar> f;
      std::vector<PetscScalar> u;
      operator_access::hooks_of(chosen).check([&] {
        f.resize(chosen.cols());
        u.resize(chosen.rows());
      });
      const PetscScalar* given = nullptr;
      require_petsc_success("VecGetArrayRead", VecGetArrayRead(in, &given));
      copy(given, f.size(), f.data());
      require_petsc_success("VecRestoreArrayRead", VecRestoreArrayRead(in, &given));
      chosen.apply(f, u);
      PetscScalar* result = nullptr;
      require_petsc_success("VecGetArrayWrite", VecGetArrayWrite(out, &result));
      copy(u.data(), u.size(), result);
      return VecRestoreArrayWrite(out, &result);
    });
  }

  static PetscErrorCode destroy(Mat matrix) {
    context* op = nullptr;
    const PetscErrorCode code = MatShellGetContext(matrix, static_cast<void*>(&op));
    delete op;
    return code;
  }
};

}  // namespace detail

/// A shell matrix that holds a copy of the operator, on its communicator or on PETSC_COMM_SELF. This rank's rows and
/// columns are the operator's. All ranks make it together, and free it with MatDestroy.
template <class Scalar>
Mat as_petsc(const linear_operator<Scalar>& op) {
  static_assert(detail::is_complex<PetscScalar> || !detail::is_complex<Scalar>,
                "swallowtail: st::as_petsc of a complex operator needs a PETSc that is built for complex numbers");
  PetscBool is_running = PETSC_FALSE;
  PetscInitialized(&is_running);
  if (is_running == PETSC_FALSE) throw input_error("st::as_petsc needs PetscInitialize to have been called");

  const auto* const comm =
      static_cast<const detail::mpi_communicator*>(detail::operator_access::hooks_of(op).comm.get());
  std::array sizes{detail::as_double(op.rows()), detail::as_double(op.cols())};
  if (comm != nullptr) comm->reduce(sizes, detail::reduction::sum);
  if (std::max(sizes[0], sizes[1]) > static_cast<double>(std::numeric_limits<PetscInt>::max()))
    throw input_error(detail::text("the operator is ", sizes[0], " by ", sizes[1],
                                   ", which this PETSc cannot count: build it with 64-bit indices"));

  return detail::petsc_shell<Scalar>::create(comm != nullptr ? comm->handle() : PETSC_COMM_SELF, op);
}

}  // namespace swallowtail
