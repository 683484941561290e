"""Solves with operators."""

from collections.abc import Callable
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, is_single, number_array, real_array, real_number, vector
from ._errors import input_error
from ._operator import diagonal as diagonal_operator
from ._operator import linear_operator, own_operator, pins_threads
from ._options import FitOptions, Options, SolverOptions
from ._progress import Progress, watching
from ._reports import factorization_report, from_core
from ._stored import Recipe, Stored, maker


class factorization(Stored):
    """A positive definite plan plus a diagonal, ready for solves. Several threads may use it at once."""

    def __init__(self, factor: _core.Factor, recipe: Recipe, progress: Progress) -> None:
        """Not for users, who call `factorize`."""
        self._factor = factor
        self._made_by = recipe
        self._progress = progress
        self._pins_threads = pins_threads(recipe)

    def rows(self) -> int:
        """Those of the plan."""
        return self._factor.inverse().shape[0]

    def solve(self, b: ArrayLike) -> Array:
        """For b of shape (rows,) or (rows, k). Each column's residual is within the tolerance times its norm."""
        return self.inverse()._product(b, False)

    def log_determinant(self, error: float | None = None) -> float:
        """Within an absolute error, by default 1e-4 times the rows, and the same on every call."""
        allowed = 1e-4 * self.rows() if error is None else real_number("error", error)
        with watching(self._progress, "log determinant") as progress:
            return self._factor.log_determinant(allowed, self._pins_threads, progress)

    def inverse(self) -> linear_operator:
        """The solve as an operator."""
        return _inverse(self)

    def report(self) -> factorization_report:
        """The method and memory, and the latest solve's iterations and residuals."""
        return from_core(factorization_report, self._factor.report())

    def __repr__(self) -> str:
        return f"<factorization of {self._made_by.arguments[0]!r} plus a diagonal>"

    def _recipe(self) -> Recipe:
        return self._made_by


@maker
def _inverse(of: factorization) -> linear_operator:
    return linear_operator(of._factor.inverse(), Recipe("inverse", (of,)), of._progress, input_name="b")


@maker
def factorize(op: linear_operator, diagonal: ArrayLike = 0.0, **options: Unpack[SolverOptions]) -> factorization:
    """For op + diagonal, where op is a positive definite plan on one set of points.

    The diagonal is a number, or one for each row. The options are tolerance, max_iterations (2,000), threads,
    memory_limit and progress.
    """
    chosen = Options("factorize", options, SolverOptions, is_single(own_operator("factorize", op).dtype))
    given = real_array("diagonal", diagonal).astype(float)
    values = np.full(op.rows(), given) if given.ndim == 0 else vector("diagonal", given)
    with watching(chosen.progress, "factorizing") as progress:
        factor = _core.factorize(op._matrix, values, chosen.core, progress)
    return factorization(factor, Recipe("factorize", (op, given), chosen.plain), chosen.progress)


def solve(op: linear_operator, b: ArrayLike, **options: Unpack[SolverOptions]) -> Array:
    """The x for which op @ x = b, by GMRES. Each column's residual is within the tolerance times its norm.

    The options are those of `factorize`.
    """
    chosen = Options("solve", options, SolverOptions, is_single(own_operator("solve", op).dtype))
    return _solved(_core.gmres, op, b, chosen)


def least_squares(op: linear_operator, b: ArrayLike, **options: Unpack[FitOptions]) -> Array:
    """The x that minimises sum(weights * abs(op @ x - b) ** 2) + ridge * sum(abs(x) ** 2).

    The residual of the normal equations is within the tolerance times the norm of their right-hand side. The options
    are weights, ridge, and those of `factorize`.
    """
    chosen = Options("least_squares", options, FitOptions, is_single(own_operator("least_squares", op).dtype))
    return _solved(_core.least_squares, op, b, chosen)


def _solved(
    make: Callable[[_core.Matrix, _core.Options], _core.Matrix], op: linear_operator, b: ArrayLike, options: Options
) -> Array:
    solver = linear_operator(make(op._matrix, options.core), Recipe("solver", ()), options.progress, input_name="b")
    solver._pins_threads = op._pins_threads or "threads" in options.plain
    return solver._product(b, False)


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
