"""Operators from sparse matrices, and from blocks."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from . import _core
from ._arguments import brief
from ._errors import input_error
from ._operator import Matrix, as_operator, like, linear_operator
from ._stored import Recipe, maker


def sparse(matrix: Matrix) -> linear_operator:
    """A copy of a sparse array as an operator. Sums, products, blocks and solves also take the array as it is."""
    return as_operator("the matrix of st.sparse", matrix)


def blocks(rows: Sequence[Sequence["Matrix | None"]]) -> linear_operator:
    """Operators side by side, and rows of them one above the other: `st.blocks([[a, b], [c, d]])`.

    A block may also be a sparse or dense array, an operator of SciPy's, or None for zeros.
    """
    if not isinstance(rows, list | tuple) or not rows or not all(isinstance(row, list | tuple) and row for row in rows):
        raise input_error(f"st.blocks needs a list of rows, each a list of blocks, but got {brief(rows)}")
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise input_error(f"row {i} of st.blocks has {len(row)} blocks, but row 0 has {len(rows[0])}")
    given = {
        (i, j): as_operator(f"blocks[{i}][{j}]", each)
        for i, row in enumerate(rows)
        for j, each in enumerate(row)
        if each is not None
    }
    heights = {i: each.rows() for (i, _), each in given.items()}
    widths = {j: each.cols() for (_, j), each in given.items()}

    def block(i: int, j: int) -> linear_operator:
        if i not in heights or j not in widths:
            raise input_error(f"blocks[{i}][{j}] has no size, since its whole row or column is None")
        return given[i, j] if (i, j) in given else sparse(csr_array((heights[i], widths[j]), dtype=np.float32))

    return _blocks(len(rows[0]), *(block(i, j) for i, j in np.ndindex(len(rows), len(rows[0]))))


@maker
def _blocks(width: int, *parts: linear_operator) -> linear_operator:
    grid = [[each._matrix for each in parts[first : first + width]] for first in range(0, len(parts), width)]
    matrix = _core.blocks(like(np.result_type(*(each.dtype for each in parts))), grid)
    return linear_operator(matrix, Recipe("blocks", (width, *parts)))
