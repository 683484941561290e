"""Fourier transforms on the hyperbolic cross."""

from typing import Unpack, overload

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, brief, whole_number
from ._errors import input_error
from ._operator import linear_operator
from ._options import CrossOptions, ExactOptions, Options
from ._points import Side, all_single, grid
from ._progress import watching
from ._stored import Recipe, Stored, maker


@maker
class hyperbolic_cross(Stored):
    """The frequencies whose levels add up to `refinement` at most, and the sparse grid that has as many nodes.

    Level l of an axis holds the frequencies in (-2^(l-1), 2^(l-1)]. The nodes lie in [0, 1)^dim.
    """

    def __init__(self, dim: int, refinement: int) -> None:
        self._dim, self._refinement = whole_number("dim", dim), whole_number("refinement", refinement)
        self._core = _core.Cross(self._dim, self._refinement)

    def dim(self) -> int:
        """The count of axes."""
        return self._dim

    def refinement(self) -> int:
        """The greatest sum of a frequency's levels."""
        return self._refinement

    def size(self) -> int:
        """The count of frequencies, and of nodes."""
        return self._core.size()

    def frequencies(self) -> Array:
        """Of shape (size, dim), in the order of the coefficients. It cannot be written."""
        return self._core.frequencies()

    def nodes(self) -> Array:
        """Of shape (size, dim), in the order of the values. It cannot be written."""
        return self._core.nodes()

    def __len__(self) -> int:
        return self.size()

    def __repr__(self) -> str:
        return f"hyperbolic_cross({self._dim}, {self._refinement})"

    def _recipe(self) -> Recipe:
        return Recipe("hyperbolic_cross", (self._dim, self._refinement))


class hyperbolic_fft(linear_operator):
    """The exact transform from a cross's coefficients to the values on its sparse grid, which also has an inverse."""

    def __init__(self, forward: _core.Matrix, backward: _core.Matrix, recipe: Recipe, options: Options) -> None:
        """Not for users, who call `hcfft`."""
        super().__init__(forward, recipe, options.progress)
        self._backward = backward

    @overload
    def inverse(self) -> linear_operator: ...
    @overload
    def inverse(self, values: ArrayLike) -> Array: ...
    def inverse(self, values: ArrayLike | None = None) -> linear_operator | Array:
        """The operator from values to coefficients, or the coefficients that give these values."""
        op = _inverse_hcfft(self)
        return op if values is None else op._product(values, False)


@maker
def _inverse_hcfft(fft: hyperbolic_fft) -> linear_operator:
    return linear_operator(fft._backward, Recipe("inverse_hcfft", (fft,)), input_name="values")


@maker
def hcfft(cross: hyperbolic_cross, **options: Unpack[ExactOptions]) -> hyperbolic_fft:
    """exp(2 pi i k.x) from cross.frequencies() to cross.nodes(), exactly, in O(2^n n^dim) operations.

    Of the options of `plan` it takes dtype, threads, memory_limit, progress, verify, tolerance and applications.
    """
    _require_cross("hcfft", cross)
    chosen = Options("hcfft", options, ExactOptions, False)
    with watching(chosen.progress, "planning") as progress:
        forward, backward = _core.hcfft(cross._core, chosen.core, progress)
    return hyperbolic_fft(forward, backward, Recipe("hcfft", (cross,), chosen.plain), chosen)


@maker
def nhcfft(cross: hyperbolic_cross, nodes: ArrayLike | grid, **options: Unpack[CrossOptions]) -> linear_operator:
    """exp(2 pi i k.x) from cross.frequencies() to any nodes, which are taken modulo 1.

    Beside the options of `hcfft` it takes an engine, a method, or `spline`: True, or (order, oversampling) and no
    tolerance.
    """
    _require_cross("nhcfft", cross)
    side = Side("nodes", nodes)
    if side.dim != cross.dim() or side.data_count > 0:
        raise input_error(
            f"the nodes must be plain points in the cross's {cross.dim()} dimensions, but have {side.dim}"
        )
    chosen = Options("nhcfft", options, CrossOptions, all_single(side.positions))
    if chosen.plain.get("engine") == "hmatrix":
        raise input_error("st.nhcfft has no H-matrix: leave the option engine out")
    own_nodes, core_nodes = side.read(chosen)
    with watching(chosen.progress, "planning") as progress:
        matrix = _core.nhcfft(cross._core, core_nodes, chosen.core, progress)
    return linear_operator(matrix, Recipe("nhcfft", (cross, own_nodes), chosen.plain), chosen.progress)


def _require_cross(function: str, cross: object) -> None:
    if not _core.has_fftw:
        raise input_error(f"st.{function} needs FFTW, and this package was built without it")
    if not isinstance(cross, hyperbolic_cross):
        raise input_error(f"st.{function} needs an st.hyperbolic_cross, but got {brief(cross)}")
