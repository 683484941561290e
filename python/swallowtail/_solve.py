"""Solves with operators."""

from collections.abc import Callable
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, is_single, number_array, scalar_type, vector
from ._errors import convergence_error, in_python_terms, input_error
from ._operator import Matrix, as_operator, linear_operator, own_operator
from ._operator import diagonal as diagonal_operator
from ._options import FitOptions, Options, SolverOptions
from ._progress import Progress, watching
from ._stored import Recipe, maker


def solve(
    op: Matrix,
    b: ArrayLike,
    *,
    preconditioner: "Matrix | None" = None,
    initial_guess: ArrayLike | None = None,
    **options: Unpack[SolverOptions],
) -> Array:
    """The x for which op @ x = b, by GMRES. Each column's residual is within the tolerance times its norm.

    The operator, and a preconditioner that is near its inverse, may also be NumPy's or SciPy's. The other options are
    those of `factorize`.
    """
    matrix = as_operator("op", op)
    chosen = Options("solve", options, SolverOptions, is_single(matrix.dtype))
    return _solved_by(_core.gmres, matrix, b, preconditioner, initial_guess, chosen)


def least_squares(
    op: Matrix,
    b: ArrayLike,
    *,
    preconditioner: "Matrix | None" = None,
    initial_guess: ArrayLike | None = None,
    **options: Unpack[FitOptions],
) -> Array:
    """The x that minimises sum(weights * abs(op @ x - b) ** 2) + ridge * sum(abs(x) ** 2).

    The residual of the normal equations is within the tolerance times the norm of their right-hand side. A
    preconditioner is positive definite, and near the inverse of their matrix. The options are weights, ridge, and those
    of `solve`.
    """
    matrix = as_operator("op", op)
    chosen = Options("least_squares", options, FitOptions, is_single(matrix.dtype))
    return _solved_by(_core.least_squares, matrix, b, preconditioner, initial_guess, chosen)


def _solved_by(
    make: Callable[[_core.Matrix, _core.Options, _core.Matrix | None, _core.Call], _core.Matrix],
    op: linear_operator,
    b: ArrayLike,
    preconditioner: "Matrix | None",
    guess: ArrayLike | None,
    options: Options,
) -> Array:
    near_inverse = None if preconditioner is None else as_operator("preconditioner", preconditioner)
    if near_inverse is not None and near_inverse.dtype.kind == "c" and op.dtype.kind != "c":
        op = op.dot(1 + 0j)
    call = _core.Call()
    matrix = make(op._matrix, options.core, None if near_inverse is None else near_inverse._matrix, call)
    return solved(matrix, call, b, guess, options.progress, op._pins_threads or "threads" in options.plain)


def solved(
    matrix: _core.Matrix, call: _core.Call, b: ArrayLike, guess: ArrayLike | None, progress: Progress, pins: bool
) -> Array:
    """Applies a solver that serves one call. If it falls short, the error holds the result."""
    solver = linear_operator(matrix, Recipe("solver", ()), progress, input_name="b")
    solver._pins_threads = pins
    if guess is not None:
        given, start = solver._dense(b), number_array("initial_guess", guess)
        shape = (solver.rows(), *given.shape[1:])
        if start.shape != shape:
            raise input_error(f"initial_guess has shape {start.shape}, but the solution has shape {shape}")
        if not np.isfinite(start).all():
            raise input_error(f"initial_guess is not finite: see its row {np.argwhere(~np.isfinite(start))[0, 0]}")
        is_complex = "c" in (solver.dtype.kind, given.dtype.kind)
        if not is_complex and np.iscomplex(start).any():
            raise input_error("initial_guess is complex, but the solution is real")
        call.begin_at(
            np.array(start if is_complex else start.real, scalar_type(False, is_complex), order="C").view(float)
        )
        # The columns of an array that needs no copy reach the solver in order, as those of the guess do.
        b = np.require(given, scalar_type(is_single(solver.dtype), is_complex), ["C", "A"])
    x = solver._product(b, False)
    if call.failure:
        raise convergence_error(in_python_terms(call.failure), call.residual, x)
    return x


@maker
def gram(op: linear_operator, weights: ArrayLike, **options: Unpack[SolverOptions]) -> linear_operator:
    """op.H @ diagonal(weights) @ op. Where op is a Fourier plan from a grid, it is one FFT convolution."""
    values = vector("weights", number_array("weights", weights))
    if len(values) != own_operator("gram", op).rows():
        raise input_error(f"there are {len(values)} weights, but the operator has {op.rows()} rows")
    middle = diagonal_operator(values)
    product = op._adjoint().dot(middle).dot(op)
    chosen = Options("gram", options, SolverOptions, is_single(product.dtype))
    with watching(chosen.progress, "planning") as progress:
        matrix = _core.gram(op._matrix, product._matrix, middle.dtype.kind != "c", chosen.core, progress)
    return linear_operator(matrix, Recipe("gram", (op, *middle._made_by.arguments), chosen.plain), chosen.progress)
