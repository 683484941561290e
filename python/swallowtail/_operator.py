"""Operators, and their algebra."""

import math
import numbers
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import reduce
from operator import itemgetter
from typing import Any, TextIO, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike, DTypeLike
from scipy.sparse import issparse, sparray, spmatrix
from scipy.sparse.linalg import LinearOperator

from . import _core
from ._arguments import (
    Array,
    asks_for_single,
    brief,
    is_single,
    number_array,
    own_copy,
    require_no_mask,
    scalar_type,
    vector,
    whole_number,
)
from ._errors import input_error
from ._foreign import ForeignProduct, own_matrix
from ._progress import Progress, watching
from ._reports import from_core, report
from ._steps import operands_first
from ._stored import VERSION, Recipe, Stored, maker, restore

# The core applies an expression by recursion, and both it and Python free one so.
_GREATEST_DEPTH = 1000
# A long sum or product is held in so many pieces, which keeps the depth of 100,000 terms near 20.
_MOST_PIECES = 8
_ALGEBRA = ("sum", "product", "multiple", "adjoint")
_SCIPY_HAS_BATCHES = np.lib.NumpyVersion(scipy.__version__) >= "1.18.0.dev0"


@contextmanager
def _in_range(what: str, dtype: DTypeLike) -> Iterator[None]:
    """Makes an error of a cast that overflows."""
    try:
        with np.errstate(over="raise"):
            yield
    except FloatingPointError:
        raise input_error(f"{what} overflows {np.dtype(dtype)}: scale the data down, or compute in double") from None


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
        self._pieces: list[linear_operator] = []
        self._pins_threads = pins_threads(recipe)
        self._progress: Progress = progress or next((each._progress for each in operands if each._progress), None)
        self._borrowed = borrowed
        self._input_name = input_name

    def rows(self) -> int:
        """The count of targets, times the rows of a matrix kernel."""
        return self.shape[0]

    def cols(self) -> int:
        """The count of sources, times the columns of a matrix kernel."""
        return self.shape[1]

    def report(self) -> report:
        """What the planner made."""
        return from_core(report, self._matrix.report())

    def apply(self, f: ArrayLike, u: Array) -> None:
        """Writes `op @ f` into u, which has the result's shape and may be f itself."""
        if not isinstance(u, np.ndarray) or not u.flags.writeable:
            raise input_error(f"u must be a NumPy array that can be written, but it is {brief(u)}")
        require_no_mask("u", u)
        self._product(f, False, u)

    def _dense(self, f: object) -> Array:
        name = self._input_name
        if issparse(f):
            raise input_error(f"{name} is sparse: pass {name}.toarray()")
        return number_array(name, f)

    def _product(self, f: object, is_adjoint: bool, u: Array | None = None) -> Array:
        rows, cols = self.shape[::-1] if is_adjoint else self.shape
        name = self._input_name
        given = self._dense(f)
        if given.ndim not in (1, 2) or len(given) != cols:
            raise input_error(
                f"{name} has shape {given.shape}, but an operator with {cols} columns needs shape ({cols},) or "
                f"({cols}, k)"
            )
        dtype = scalar_type(is_single(self.dtype), "c" in (self.dtype.kind, given.dtype.kind))
        shape = (rows, *given.shape[1:])
        if u is not None and (u.shape != shape or not np.can_cast(dtype, u.dtype, "same_kind")):
            raise input_error(f"u has shape {u.shape} and type {u.dtype}, but the result has {shape} and {dtype}")
        is_in_place = u is not None and np.may_share_memory(given, u)
        fills_u = u is not None and u.dtype == dtype and u.flags.carray and not is_in_place
        needs_copies = given.dtype != dtype or not given.flags.c_contiguous or (u is not None and not fills_u)
        if needs_copies and (passes := self._passes(given, dtype)):
            result = np.empty(shape, dtype) if u is None else u
            if is_in_place and given.__array_interface__ != result.__array_interface__:
                given = given.copy()
            for part in passes:
                self._product(part(given), is_adjoint, part(result))
            return result
        with _in_range("a coefficient", dtype):
            given = np.require(given, dtype, ["C", "A"])
        is_free = u is not None and u.dtype == dtype and u.flags.carray and not np.may_share_memory(given, u)
        result = np.asarray(u) if is_free else np.empty(shape, dtype)

        def as_columns(array: Array) -> Array:
            """To a real operator, the parts of a complex number are two columns."""
            return (array[:, np.newaxis] if array.ndim == 1 else array).view(self.dtype)

        is_solve = name == "b"
        with watching(self._progress, "solving" if is_solve else "applying", only_if_slow=not is_solve) as progress:
            self._matrix.apply(is_adjoint, as_columns(given), as_columns(result), self._pins_threads, progress)
        if u is not None and not np.may_share_memory(result, u):
            with _in_range("the result, as it is stored in u,", u.dtype):
                u[...] = result
        return result

    def _passes(self, given: Array, dtype: DTypeLike) -> list[Callable[[Array], Array]]:
        """Views of a few right-hand sides each, if the memory limit has no room for copies of all at once."""
        parts = np.dtype(dtype).itemsize // self.dtype.itemsize
        step = max(1, self._matrix.columns_at_once) // parts
        if step == 0:
            return [np.real, np.imag]
        if given.ndim == 1 or given.shape[1] <= step:
            return []
        return [itemgetter(np.s_[:, first : first + step]) for first in range(0, given.shape[1], step)]

    def _product_along(self, axis: int, f: object, is_adjoint: bool) -> Array:
        """Where SciPy has batches, the product with each vector along the last axis (-1) or the one before it (-2).

        Any other f, and the column of shape (cols, 1) that SciPy reads so too, has a row for each of our columns.
        """
        given = self._dense(f)
        cols = self.shape[0 if is_adjoint else 1]
        is_batch = _SCIPY_HAS_BATCHES and given.ndim > -axis and given.shape[axis] == cols and given.shape != (cols, 1)
        if not is_batch:
            return self._product(given, is_adjoint)
        vectors = np.moveaxis(given, axis, 0)
        result = self._product(vectors.reshape(cols, math.prod(vectors.shape[1:])), is_adjoint)
        return np.moveaxis(result.reshape(len(result), *vectors.shape[1:]), 0, axis)

    # SciPy's public methods check shapes themselves, with messages that name nothing.

    def matvec(self, x: Any) -> Any:
        """`op @ x`. From SciPy 1.18 on, an x of shape (..., cols) is a batch of rows, even if it is square."""
        return self._product_along(-1, x, False)

    def rmatvec(self, x: Any) -> Any:
        """`op.H.matvec(x)`."""
        return self._product_along(-1, x, True)

    def matmat(self, X: Any) -> Any:
        """`op @ X`. From SciPy 1.18 on, X may be a batch of shape (..., cols, k)."""
        return self._product_along(-2, X, False)

    def rmatmat(self, X: Any) -> Any:
        """`op.H @ X`."""
        return self._product_along(-2, X, True)

    _matvec, _rmatvec, _matmat, _rmatmat = matvec, rmatvec, matmat, rmatmat

    def _adjoint(self) -> "linear_operator":
        return _adjoint(self)

    def _transpose(self) -> Any:
        return _adjoint(self) if self.dtype.kind != "c" else super()._transpose()  # type: ignore[misc]

    def dot(self, x: Any) -> Any:
        """The product with an array or a number. That with an operator or a sparse array is an operator."""
        if _is_operator(x):
            return _product(self, as_operator("an operand of @", x))
        return _multiple(x, self) if _is_number(x) else self.matmat(x)

    def __matmul__(self, x: Any) -> Any:
        if _is_number(x):
            raise input_error(f"@ needs an array or an operator, but got {brief(x)}: for a multiple, write *")
        return self.dot(x)

    def __rmul__(self, x: Any) -> Any:
        if _is_operator(x):
            return _product(as_operator("an operand of @", x), self)
        require_no_mask(self._input_name, x)
        return _multiple(x, self) if _is_number(x) else super().__rmul__(x)

    def __rmatmul__(self, x: Any) -> Any:
        return self.__rmul__(x) if _is_operator(x) else super().__rmatmul__(x)

    def __truediv__(self, other: Any) -> Any:
        if not _is_number(other) or other == 0:
            raise input_error(f"an operator's divisor must be a number other than zero, but it is {brief(other)}")
        return _multiple(1 / _factor(other), self)

    def __add__(self, x: Any) -> Any:
        return _sum(self, as_operator("an operand of +", x)) if _is_matrix(x) else NotImplemented

    def __radd__(self, x: Any) -> Any:
        """Python's `sum` starts from 0."""
        if isinstance(x, int) and x == 0:
            return self
        return _sum(as_operator("an operand of +", x), self) if _is_matrix(x) else NotImplemented

    def __sub__(self, x: Any) -> Any:
        return _sum(self, -as_operator("an operand of -", x)) if _is_matrix(x) else NotImplemented

    def __rsub__(self, x: Any) -> Any:
        return _sum(as_operator("an operand of -", x), -self) if _is_matrix(x) else NotImplemented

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
        """An expression is a flat list, since `pickle` recurses. Its leaves stay objects, which a pickle may share."""
        if not _operands_of(self):
            return self._made_by
        steps = [
            (part._made_by.name, part._made_by.arguments[: -len(places)], places) if places else part
            for part, places in operands_first(self, _operands_of)
        ]
        return Recipe("expression", (steps,))


def _operands_of(op: linear_operator) -> list[linear_operator]:
    recipe = op._made_by
    return [each for each in recipe.arguments if isinstance(each, linear_operator)] if recipe.name in _ALGEBRA else []


@maker
def _expression(steps: Sequence[linear_operator | tuple[str, tuple[Any, ...], tuple[int, ...]]]) -> linear_operator:
    """A step is a leaf, or a maker's name, its first arguments, and the places of the operands that follow them."""
    parts: list[linear_operator] = []
    for step in steps:
        if isinstance(step, tuple):
            name, arguments, places = step
            parts.append(restore(VERSION, name, (*arguments, *(parts[place] for place in places)), {}))
        else:
            parts.append(step)
    return parts[-1]


def pins_threads(recipe: Recipe) -> bool:
    """Whether the user has chosen the count of threads, for this or for anything that it is made of."""
    return "threads" in recipe.options or any(getattr(each, "_pins_threads", False) for each in recipe.arguments)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Number | np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0)


def _is_operator(value: object) -> bool:
    """A dense array is not, since in a product it holds vectors."""
    return isinstance(value, LinearOperator) or (issparse(value) and getattr(value, "ndim", 2) == 2)


def _is_matrix(value: object) -> bool:
    return _is_operator(value) or (isinstance(value, np.ndarray) and value.ndim == 2)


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
    return _chain("sum", _core.Matrix.plus, a, b)


@maker
def _product(a: linear_operator, b: linear_operator) -> linear_operator:
    return _chain("product", _core.Matrix.after, a, b)


def _chain(
    name: str, operation: Callable[[_core.Matrix, _core.Matrix], _core.Matrix], a: linear_operator, b: linear_operator
) -> linear_operator:
    """The operation is associative, so a long chain of it is regrouped into a shallow tree, in the same order."""

    def joined(left: linear_operator, right: linear_operator) -> linear_operator:
        return linear_operator(operation(left._matrix, right._matrix), Recipe(name, (left, right)))

    result = joined(a, b)
    pieces = [piece for op in (a, b) for piece in (op._pieces if op._made_by.name == name else [op])]
    # At the limit of depth, the grouping that the user wrote may be the only one that fits.
    with suppress(input_error):
        while len(pieces) > _MOST_PIECES:
            k = min(range(len(pieces) - 1), key=lambda k: max(pieces[k]._depth, pieces[k + 1]._depth))
            pieces[k : k + 2] = [joined(*pieces[k : k + 2])]
        if len(pieces) > 2:
            result = min(result, reduce(joined, pieces), key=lambda each: each._depth)
    result._pieces = pieces
    return result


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


Matrix: TypeAlias = "LinearOperator | sparray | spmatrix | ArrayLike"


def like(dtype: DTypeLike) -> _core.Matrix:
    """What tells the core a scalar type."""
    return _core.diagonal(np.ones(1, dtype))


def as_operator(name: str, given: object) -> linear_operator:
    """An operator of ours as it is, and else one of SciPy's, or a copy of a sparse or dense array."""
    if isinstance(given, linear_operator):
        return given
    return _foreign(own_matrix(name, given))


@maker
def _foreign(matrix: Any) -> linear_operator:
    product = ForeignProduct(matrix)
    made = _core.foreign(like(product.dtype), int(matrix.shape[0]), int(matrix.shape[1]), product, product.engine)
    return linear_operator(made, Recipe("foreign", (matrix,)), borrowed=[product])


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
