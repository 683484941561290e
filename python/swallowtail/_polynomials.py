"""Series of orthogonal polynomials at any nodes."""

from typing import Unpack

from numpy.typing import ArrayLike

from . import _core
from ._arguments import real_number, whole_number
from ._errors import input_error
from ._operator import linear_operator
from ._options import ExactOptions, Options
from ._points import Side, all_single, grid
from ._progress import watching
from ._stored import Recipe, maker


class PolynomialOptions(ExactOptions, total=False):
    engine: str | None
    method: str | None


@maker
def jacobi(
    nodes: ArrayLike | grid, count: int, alpha: float, beta: float, **options: Unpack[PolynomialOptions]
) -> linear_operator:
    """The matrix scipy.special.eval_jacobi(j, alpha, beta, nodes[i]) for j < count, at any nodes in [-1, 1].

    Both parameters must be above -1. Of the options of `plan` it takes all but order, basis, admissible and periodic.
    """
    return _series("jacobi", nodes, count, real_number("alpha", alpha), real_number("beta", beta), options)


def legendre(nodes: ArrayLike | grid, count: int, **options: Unpack[PolynomialOptions]) -> linear_operator:
    """The matrix of the Legendre polynomials P_j(nodes[i]) for j < count, at any nodes in [-1, 1].

    The options are those of `jacobi`.
    """
    return _series("legendre", nodes, count, 0.0, 0.0, options)


def _series(
    caller: str, nodes: ArrayLike | grid, count: int, alpha: float, beta: float, options: PolynomialOptions
) -> linear_operator:
    side = Side("nodes", nodes)
    if side.dim != 1 or side.data_count > 0:
        raise input_error("nodes must have shape (count,), or be a grid with one axis")
    count = whole_number("count", count, 0)
    chosen = Options(caller, options, PolynomialOptions, all_single(side.positions))
    own_nodes, core_nodes = side.read(chosen)
    with watching(chosen.progress, "planning") as progress:
        matrix = _core.jacobi(core_nodes, count, alpha, beta, chosen.core, progress)
    return linear_operator(matrix, Recipe("jacobi", (own_nodes, count, alpha, beta), chosen.plain), chosen.progress)
