"""NumPy's and SciPy's matrices and operators, as the core applies them."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, brief, is_single, number_array, own_copy, scalar_type
from ._errors import input_error


def own_matrix(name: str, given: Any) -> Any:
    """An operator as it is, and a checked copy of an array, which the user's later writes do not reach."""
    if isinstance(given, LinearOperator) and len(given.shape) == 2:
        return given
    if not issparse(given) and not isinstance(given, np.ndarray | list | tuple):
        raise input_error(f"{name} must be an operator, or a sparse or dense matrix, but it is {brief(given)}")
    is_sparse: bool = issparse(given)
    array: Any = given if is_sparse else number_array(name, given)
    if array.ndim != 2:
        raise input_error(f"{name} has shape {array.shape}, but a matrix has two axes")
    if is_sparse:
        matrix: Any = csr_array(array, dtype=_entry_type(array.dtype), copy=True)
        entries = matrix.tocoo()
        bad = np.transpose(entries.coords)[~np.isfinite(entries.data)]
    else:
        matrix = own_copy(array)
        bad = np.argwhere(~np.isfinite(matrix))
    if len(bad):
        row, column = bad[0]
        raise input_error(f"{name} is not finite: its entry [{row}, {column}] is {matrix[row, column]}")
    return matrix


def _entry_type(dtype: Any) -> np.dtype[Any]:
    return np.dtype(scalar_type(is_single(np.dtype(dtype)), np.dtype(dtype).kind == "c"))


class ForeignProduct:
    """The product of a matrix, or of its adjoint, with the core's columns."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix
        self.dtype = _entry_type(matrix.dtype)
        self.engine = "scipy" if isinstance(matrix, LinearOperator) else "sparse" if issparse(matrix) else "dense"

    def __call__(self, columns: Array, is_adjoint: bool) -> Array:
        matrix = self._matrix
        if isinstance(matrix, LinearOperator):
            # A user's matvec is often right only for vectors of one axis.
            product = matrix.rmatvec if is_adjoint else matrix.matvec
            result = np.stack([product(each.copy()) for each in columns.T], axis=1)
        else:
            result = (matrix.T @ columns.conj()).conj() if is_adjoint else matrix @ columns
        if result.dtype.kind == "c" and self.dtype.kind != "c":
            raise input_error(f"an operator of type {matrix.dtype} gave a complex result: give it a complex dtype")
        return np.array(result, self.dtype, order="C")
