"""Positive definite plans: solves, and the statistics of Gaussian processes."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, is_single, number_array, real_array, real_number, scalar_type, vector, whole_number
from ._formula import formula
from ._operator import linear_operator, own_operator, pins_threads
from ._options import Options, SolverOptions
from ._parameter import value_and_label
from ._points import Points, Side
from ._progress import watching
from ._reports import factorization_report, from_core
from ._solve import solved
from ._stored import Recipe, Stored, maker


class factorization(Stored):
    """A positive definite plan plus a diagonal, ready for solves.

    It is the covariance of a Gaussian process with noise. Several threads may use it at once, and random results repeat
    for a seed.
    """

    def __init__(self, factor: _core.Factor, recipe: Recipe, options: Options) -> None:
        """Not for users, who call `factorize`."""
        self._factor = factor
        self._made_by = recipe
        self._plan: linear_operator = recipe.arguments[0]
        self._options = options
        self._progress = options.progress
        self._pins_threads = pins_threads(recipe)

    def rows(self) -> int:
        """Those of the plan."""
        return self._plan.rows()

    def solve(self, b: ArrayLike, *, initial_guess: ArrayLike | None = None) -> Array:
        """For b of shape (rows,) or (rows, k). Each column's residual is within the tolerance times its norm."""
        call = _core.Call()
        return solved(self._factor.solver(call), call, b, initial_guess, self._progress, self._pins_threads)

    def log_determinant(self, error: float | None = None) -> float:
        """Within an absolute error, by default 1e-4 times the rows, and the same on every call."""
        with watching(self._progress, "log determinant") as progress:
            return self._factor.log_determinant(self._allowed(error), progress)

    def log_likelihood(self, values: ArrayLike, error: float | None = None) -> float:
        """The log density of the values under a process with mean zero, within an error like `log_determinant`'s."""
        with watching(self._progress, "likelihood") as progress:
            return self._factor.log_likelihood(_column(values), self._allowed(error), progress)

    def log_likelihood_gradient(self, values: ArrayLike, *parameters: formula) -> Array:
        """The derivatives of `log_likelihood` by each parameter, and last by a number added to the diagonal.

        Each, times its parameter, is within 0.1 sqrt(rows).
        """
        listed = [value_and_label(f"parameters[{k}]", each) for k, each in enumerate(parameters)]
        with watching(self._progress, "gradient") as progress:
            return np.array(self._factor.log_likelihood_gradient(_column(values), listed, progress))

    def variances(self, new_points: Points, error: float = 0.02) -> Array:
        """The variances of the process at new points, without noise and given the data, within a relative error."""
        with watching(self._progress, "variances") as progress:
            found = self._factor.variances(self._read(new_points), real_number("error", error), progress)
        return np.asarray(found, scalar_type(self._options.single, False))

    def sample(self, count: int, seed: int) -> Array:
        """Draws of shape (rows, count), whose covariance is the factorized matrix."""
        columns = whole_number("count", count, 0)
        with watching(self._progress, "sampling") as progress:
            return self._draws(*self._factor.sample(columns, whole_number("seed", seed, 0), progress), columns)

    def simulate(self, values: ArrayLike, new_points: Points, count: int, seed: int) -> Array:
        """Draws of shape (new points, count) of the process without noise, given the values."""
        columns, start = whole_number("count", count, 0), whole_number("seed", seed, 0)
        with watching(self._progress, "sampling") as progress:
            rows, reals = self._factor.simulate(_column(values), self._read(new_points), columns, start, progress)
        return self._draws(rows, reals, columns)

    def inverse(self) -> linear_operator:
        """The solve as an operator."""
        return _inverse(self)

    def report(self) -> factorization_report:
        """The method and memory, and the latest solve's iterations and residuals."""
        return from_core(factorization_report, self._factor.report())

    def __repr__(self) -> str:
        return f"<factorization of {self._plan!r} plus a diagonal>"

    def _recipe(self) -> Recipe:
        return self._made_by

    def _allowed(self, error: float | None) -> float:
        return 1e-4 * self.rows() if error is None else real_number("error", error)

    def _read(self, new_points: Points) -> _core.Points:
        return Side("new_points", new_points).read(self._options)[1]

    def _draws(self, rows: int, reals: ArrayLike, columns: int) -> Array:
        numbers = np.asarray(reals).view(scalar_type(False, self._plan.dtype.kind == "c"))
        return numbers.reshape(rows, columns).astype(self._plan.dtype, copy=False)


def _column(values: ArrayLike) -> Array:
    return np.array(vector("values", number_array("values", values)), complex)


@maker
def _inverse(of: factorization) -> linear_operator:
    return linear_operator(of._factor.solver(None), Recipe("inverse", (of,)), of._progress, input_name="b")


@maker
def factorize(op: linear_operator, diagonal: ArrayLike = 0.0, **options: Unpack[SolverOptions]) -> factorization:
    """For op + diagonal, where op is a positive definite plan on one set of points.

    The diagonal is a number, or one for each row. The options are tolerance, max_iterations (2,000), threads,
    memory_limit and progress.
    """
    chosen = Options("factorize", options, SolverOptions, is_single(own_operator("factorize", op).dtype))
    given = real_array("diagonal", diagonal).astype(float)
    values = np.full(op.rows(), given) if given.ndim == 0 else vector("diagonal", given)
    recipe = Recipe("factorize", (op, given), chosen.plain)
    with watching(chosen.progress, "factorizing") as progress:
        factor = _core.factorize(op._matrix, values, chosen.core, pins_threads(recipe), progress)
    return factorization(factor, recipe, chosen)
