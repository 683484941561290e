"""Splines of conditionally definite kernels."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, number_array, own_copy, scalar_type
from ._errors import input_error
from ._formula import formula, steps_of
from ._options import Options, SplineOptions
from ._plan import require_formula
from ._points import Points, Side, all_single
from ._progress import watching
from ._reports import factorization_report, from_core
from ._stored import Recipe, Stored, maker
from ._writing import Writing


class kernel_spline(Stored):
    """What `interpolate` makes. Call it on points. It pickles as its data, and is fitted again when it is loaded."""

    def __init__(self, fitted: _core.Spline, recipe: Recipe, options: Options, writing: Writing) -> None:
        """Not for users, who call `interpolate`. The spline borrows the user's functions from the writing."""
        self._fitted, self._made_by, self._options, self._writing = fitted, recipe, options, writing

    def __call__(self, points: Points) -> Array:
        """The values, of shape (count,) or (count, k)."""
        return self._at(points, False)

    def gradient(self, points: Points) -> Array:
        """The gradients, of shape (count, dim) or (count, dim, k)."""
        return self._at(points, True)

    def report(self) -> factorization_report:
        """How the solve for its coefficients went."""
        return from_core(factorization_report, self._fitted.report())

    def __repr__(self) -> str:
        return f"<spline of {self._made_by.arguments[0]!r} through {len(self._made_by.arguments[2])} points>"

    def _recipe(self) -> Recipe:
        return self._made_by

    def _at(self, points: Points, is_gradient: bool) -> Array:
        side = Side("points", points)
        _own, places = side.read(self._options, borrows=True)
        with watching(self._options.progress, "evaluating", only_if_slow=True) as progress:
            _rows, reals = self._fitted.at(places, is_gradient, progress)
        values = self._made_by.arguments[2]
        is_complex = values.dtype.kind == "c"
        numbers = np.asarray(reals).view(scalar_type(False, is_complex))
        shaped = numbers.reshape(-1, *([side.dim] if is_gradient else []), *values.shape[1:])
        return shaped.astype(scalar_type(self._options.single, is_complex), copy=False)


@maker
def interpolate(kernel: formula, points: Points, values: ArrayLike, **options: Unpack[SplineOptions]) -> kernel_spline:
    """The spline of a conditionally definite kernel of either sign, plus a polynomial, through the values.

    It is that of SciPy's `RBFInterpolator`. The values have shape (count,) or (count, k).

    Options, beside those of `factorize`:
        degree: of the polynomial, or -1 for none; 1.
        ridge: SciPy's smoothing, which is added to the diagonal; 0.
    """
    require_formula(kernel)
    side = Side("points", points)
    chosen = Options("interpolate", options, SplineOptions, all_single(side.positions))
    given = own_copy(number_array("values", values))
    if given.ndim not in (1, 2):
        raise input_error(f"values has shape {given.shape}, but needs shape (count,) or (count, k)")
    columns = np.array(given[:, np.newaxis] if given.ndim == 1 else given, order="C")
    reals = columns.astype(scalar_type(False, given.dtype.kind == "c")).view(float)
    writing = Writing(steps_of(kernel), (side.dim, side.dim), (side.data_count, side.data_count))
    own, places = side.read(chosen)
    with watching(chosen.progress, "interpolating") as progress:
        fitted = _core.interpolate(
            writing.writer, writing.kernel, places, reals, chosen.core, "threads" in chosen.plain, progress
        )
    return kernel_spline(fitted, Recipe("interpolate", (kernel, own, given), chosen.plain), chosen, writing)
