"""Operators, and their algebra."""

import numbers
import os
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from . import _core
from ._arguments import (
    Array,
    asks_for_single,
    brief,
    is_single,
    number_array,
    own_copy,
    scalar_type,
    vector,
    whole_number,
)
from ._errors import input_error
from ._progress import Progress, watching
from ._stored import Recipe, Stored, maker

# The core applies and frees an expression by recursion.
_GREATEST_DEPTH = 1000


class linear_operator(Stored, LinearOperator):
    """A matrix that is applied without being formed, and a SciPy `LinearOperator`.

    `op @ f` takes f of shape (cols,) or (cols, k), and computes in the operator's precision. Sums, multiples, products
    and `op.H` are lazy. Several threads may apply one operator at once. It pickles as its formula, points and options,
    and is planned again when it is loaded.
    """

    def __init__(
        self,
        matrix: _core.Matrix,
        recipe: Recipe,
        progress: Progress = None,
        borrowed: Sequence[object] = (),
        input_name: str = "f",
    ) -> None:
        """Not for users, who call `plan`. The recipe and `borrowed` keep alive what the matrix refers to."""
        # SciPy's stubs leave out this constructor.
        super().__init__(dtype=np.dtype(matrix.dtype), shape=matrix.shape)  # type: ignore[call-arg]
        operands = [each for each in recipe.arguments if isinstance(each, linear_operator)]
        self._depth: int = 1 + max((each._depth for each in operands), default=0)
        if self._depth > _GREATEST_DEPTH:
            raise input_error(f"the expression is too deep: the limit is {_GREATEST_DEPTH} operators inside each other")
        self._matrix = matrix
        self._made_by = recipe
        self._progress: Progress = progress or next((each._progress for each in operands if each._progress), None)
        self._borrowed = borrowed
        self._input_name = input_name

    def rows(self) -> int:
        """The count of targets, times the rows of a matrix kernel."""
        return self.shape[0]

    def cols(self) -> int:
        """The count of sources, times the columns of a matrix kernel."""
        return self.shape[1]

    def report(self) -> _core.report:
        """What the planner made."""
        return self._matrix.report()

    def apply(self, f: ArrayLike, u: Array) -> None:
        """Writes `op @ f` into u, which has the result's shape and may be f itself."""
        if not isinstance(u, np.ndarray) or not u.flags.writeable:
            raise input_error(f"u must be a NumPy array that can be written, but it is {brief(u)}")
        self._product(f, False, u)

    def _product(self, f: object, is_adjoint: bool, u: Array | None = None) -> Array:
        rows, cols = self.shape[::-1] if is_adjoint else self.shape
        name = self._input_name
        if issparse(f):
            raise input_error(f"{name} is sparse: pass {name}.toarray()")
        given = number_array(name, f)
        if given.ndim not in (1, 2) or len(given) != cols:
            raise input_error(
                f"{name} has shape {given.shape}, but an operator with {cols} columns needs shape ({cols},) or "
                f"({cols}, k)"
            )
        dtype = scalar_type(is_single(self.dtype), "c" in (self.dtype.kind, given.dtype.kind))
        shape = (rows, *given.shape[1:])
        if u is not None and (u.shape != shape or not np.can_cast(dtype, u.dtype, "same_kind")):
            raise input_error(f"u has shape {u.shape} and type {u.dtype}, but the result has {shape} and {dtype}")
        given = np.require(given, dtype, ["C", "A"])
        if u is not None and u.dtype == dtype and u.flags.carray and not np.may_share_memory(given, u):
            result = np.asarray(u)
        else:
            result = np.empty(shape, dtype)

        def as_columns(array: Array) -> Array:
            """To a real operator, the parts of a complex number are two columns."""
            return (array[:, np.newaxis] if array.ndim == 1 else array).view(self.dtype)

        is_solve = name == "b"
        with watching(self._progress, "solving" if is_solve else "applying", only_if_slow=not is_solve) as progress:
            self._matrix.apply(is_adjoint, as_columns(given), as_columns(result), progress)
        if u is not None and not np.may_share_memory(result, u):
            u[...] = result
        return result

    # SciPy's public methods check shapes themselves, with messages that name nothing.

    def matvec(self, x: Any) -> Any:
        """`op @ x`."""
        return self._product(x, False)

    def rmatvec(self, x: Any) -> Any:
        """`op.H @ x`."""
        return self._product(x, True)

    def matmat(self, X: Any) -> Any:
        """`op @ X`."""
        return self._product(X, False)

    def rmatmat(self, X: Any) -> Any:
        """`op.H @ X`."""
        return self._product(X, True)

    _matmat = _matvec = matvec
    _rmatmat = _rmatvec = rmatvec

    def _adjoint(self) -> "linear_operator":
        return _adjoint(self)

    def _transpose(self) -> Any:
        return _adjoint(self) if self.dtype.kind != "c" else super()._transpose()  # type: ignore[misc]

    def dot(self, x: Any) -> Any:
        """The product with an array, a number or an operator."""
        if isinstance(x, linear_operator):
            return _product(self, x)
        if isinstance(x, LinearOperator):
            return super().dot(x)
        return _multiple(x, self) if _is_number(x) else self._product(x, False)

    def __matmul__(self, x: Any) -> Any:
        if _is_number(x):
            raise input_error(f"@ needs an array or an operator, but got {brief(x)}: for a multiple, write *")
        return self.dot(x)

    def __rmul__(self, x: Any) -> Any:
        return _multiple(x, self) if _is_number(x) else super().__rmul__(x)

    def __truediv__(self, other: Any) -> Any:
        if not _is_number(other) or other == 0:
            raise input_error(f"an operator's divisor must be a number other than zero, but it is {brief(other)}")
        return _multiple(1 / _factor(other), self)

    def __add__(self, x: Any) -> Any:
        return _sum(self, x) if isinstance(x, linear_operator) else super().__add__(x)

    def __neg__(self) -> Any:
        return _multiple(-1, self)

    def __repr__(self) -> str:
        recipe = self._made_by
        what = repr(recipe.arguments[0]) if recipe.name == "plan" else recipe.name
        return f"<{self.rows()}x{self.cols()} {self.dtype} operator by {self.report().engine}: {what}>"

    def _repr_svg_(self) -> str:
        """A notebook shows the blocks, down to the size of a few pixels."""
        return self._matrix.svg(200)

    def _recipe(self) -> Recipe:
        return self._made_by


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Number | np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _factor(value: object) -> complex:
    array = number_array("an operator's factor", value)
    return complex(array) if array.dtype.kind == "c" else float(array)


@maker
def _adjoint(op: linear_operator) -> linear_operator:
    if op._made_by.name == "adjoint":
        original: linear_operator = op._made_by.arguments[0]
        return original
    return linear_operator(op._matrix.adjoint(), Recipe("adjoint", (op,)))


@maker
def _sum(a: linear_operator, b: linear_operator) -> linear_operator:
    return linear_operator(a._matrix.plus(b._matrix), Recipe("sum", (a, b)))


@maker
def _product(a: linear_operator, b: linear_operator) -> linear_operator:
    return linear_operator(a._matrix.after(b._matrix), Recipe("product", (a, b)))


@maker
def _multiple(factor: object, op: linear_operator) -> linear_operator:
    value = _factor(factor)
    matrix = op._matrix.times(value) if isinstance(value, float) else op._matrix.times_complex(value)
    return linear_operator(matrix, Recipe("multiple", (value, op)))


@maker
def identity(size: int, dtype: DTypeLike = np.float64) -> linear_operator:
    """The identity. In float32 it keeps an expression in that precision."""
    size = whole_number("size", size, 0)
    matrix = _core.identity(size, asks_for_single(dtype))
    return linear_operator(matrix, Recipe("identity", (size, matrix.dtype)))


@maker
def diagonal(values: ArrayLike) -> linear_operator:
    """The operator with a copy of these numbers on its diagonal."""
    copy = own_copy(vector("the diagonal", number_array("the diagonal", values)))
    return linear_operator(_core.diagonal(copy), Recipe("diagonal", (copy,)))


def own_operator(function: str, op: object) -> linear_operator:
    if not isinstance(op, linear_operator):
        raise input_error(f"st.{function} needs an operator of Swallowtail's, as st.plan makes, but got {brief(op)}")
    return op


def write_svg(op: linear_operator, file: str | os.PathLike[str] | TextIO) -> None:
    """Draws all of an operator's blocks with their ranks, or a butterfly's boxes, into a path or a text stream."""
    picture = own_operator("write_svg", op)._matrix.svg(None)
    if isinstance(file, str | os.PathLike):
        with open(file, "w", encoding="utf-8") as stream:
            stream.write(picture)
    else:
        file.write(picture)
