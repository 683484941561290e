"""A formula as the user wrote it. Its shapes and types come out when it meets points."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import brief, exact_copy, number_array, real_array, whole_number
from ._errors import input_error
from ._options import FactorOptions, Options
from ._printing import text_of
from ._steps import Step, operands_first
from ._stored import Recipe, Stored, maker
from ._writing import Writing

Operand: TypeAlias = "formula | ArrayLike | Sequence[Operand]"


class formula(Stored):
    """An expression in the target `x` and the source `y`.

    It has `+ - * / **`, `@` for `dot`, comparisons for `where`, and `[i]` for a component or a row. An operand may be
    a number, a vector or a matrix. NumPy's functions either take formulas, as `np.exp` and `np.real` do, or raise a
    TypeError.
    """

    __slots__ = ("_arguments", "_depth", "_name", "_operands")

    def __init__(self, name: str, operands: Sequence[Operand] = (), arguments: tuple[Any, ...] = ()) -> None:
        """Not for users, who start from `st.x` and `st.y`."""
        self._name = name
        self._operands: tuple[formula, ...] = tuple(as_formula(each, name) for each in operands)
        self._arguments = arguments
        self._depth: int = 1 + max((each._depth for each in self._operands), default=0)
        if self._depth > _core.greatest_depth:
            raise input_error(
                f"the formula is too deep: the limit is {_core.greatest_depth} operations inside each other"
            )

    def __add__(self, other: Operand) -> "formula":
        return formula("+", (self, other))

    def __radd__(self, other: Operand) -> "formula":
        return formula("+", (other, self))

    def __sub__(self, other: Operand) -> "formula":
        return formula("-", (self, other))

    def __rsub__(self, other: Operand) -> "formula":
        return formula("-", (other, self))

    def __mul__(self, other: Operand) -> "formula":
        return formula("*", (self, other))

    def __rmul__(self, other: Operand) -> "formula":
        return formula("*", (other, self))

    def __truediv__(self, other: Operand) -> "formula":
        return formula("/", (self, other))

    def __rtruediv__(self, other: Operand) -> "formula":
        return formula("/", (other, self))

    def __matmul__(self, other: Operand) -> "formula":
        return formula("dot", (self, other))

    def __rmatmul__(self, other: Operand) -> "formula":
        return formula("dot", (other, self))

    def __pow__(self, exponent: Operand) -> "formula":
        return power(self, exponent)

    def __rpow__(self, base: Operand) -> "formula":
        return power(base, self)

    def __neg__(self) -> "formula":
        return formula("-", (self,))

    def __pos__(self) -> "formula":
        return self

    def __abs__(self) -> "formula":
        return formula("abs", (self,))

    def __lt__(self, other: Operand) -> "formula":
        return formula("<", (self, other))

    def __le__(self, other: Operand) -> "formula":
        return formula("<=", (self, other))

    def __gt__(self, other: Operand) -> "formula":
        return formula("<", (other, self))

    def __ge__(self, other: Operand) -> "formula":
        return formula("<=", (other, self))

    def __getitem__(self, index: int | tuple[int, int]) -> "formula":
        if isinstance(index, tuple) and len(index) == 2:
            return self[index[0]][index[1]]
        return formula("component", (self,), (whole_number("a formula's index", index, 0),))

    def with_options(self, **options: Unpack[FactorOptions]) -> "formula":
        """The same formula, with a `method` or an `engine`, a `basis`, an `order` and an `admissible` rule of its own.

        They hold for this factor or summand, before those of the plan.
        """
        checked = Options("formula.with_options", options, FactorOptions, False)
        return formula("with_options", (self,), (checked.plain,))

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula is neither true nor false: write st.where(a < b, p, q), st.min or st.max")

    def __iter__(self) -> NoReturn:
        raise TypeError("a formula has no length until it meets points: write st.x[0], st.dot or st.norm")

    def __eq__(self, other: object) -> Any:
        return _Identical(self is other)

    def __ne__(self, other: object) -> Any:
        return _Identical(self is not other)

    __hash__ = Stored.__hash__

    # Without these three NumPy would take a formula for one real number, whose imaginary part is zero, for example.

    def __array__(self, *arguments: object, **options: object) -> NDArray[np.object_]:
        """The user's own arrays of formulas are arrays of objects, and a list of them can be summed or multiplied.

        Any other function that converts its argument would go on to treat each formula as one real number.
        """
        caller = sys._getframe(1)
        library = caller.f_globals.get("__name__", "").partition(".")[0]
        if library in ("numpy", "scipy") and caller.f_code.co_name not in ("_wrapreduction", "_mean"):
            raise TypeError(
                f"{library}'s {caller.f_code.co_name} cannot take a formula in an array or a list: "
                "apply it to each formula, or write st.stack for a vector"
            )
        held = np.empty((), object)
        held[()] = self
        return held

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Operand, **options: object) -> "formula":
        from ._numpy import call_ufunc

        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self, function: Callable[..., Any], types: object, arguments: Sequence[Any], options: Mapping[str, Any]
    ) -> "formula":
        from ._numpy import call_function

        return call_function(function, arguments, options)

    def __call__(self, target: ArrayLike, source: ArrayLike, *, x_data: ArrayLike = (), y_data: ArrayLike = ()) -> Any:
        """The value for one pair of points: a number, or an array for a vector or a matrix."""
        given = {"target": target, "source": source, "x_data": x_data, "y_data": y_data}
        rows = {
            name: exact_copy(name, np.atleast_1d(real_array(name, value, exact=True))) for name, value in given.items()
        }
        for name, row in rows.items():
            if row.ndim != 1 or (row.size == 0 and name in ("target", "source")):
                raise input_error(f"{name} has shape {row.shape}, but one point has shape (dim,)")
        dims, data = (rows["target"].size, rows["source"].size), (rows["x_data"].size, rows["y_data"].size)
        points = [_one_point(name, rows[name], rows[its]) for name, its in (("target", "x_data"), ("source", "y_data"))]
        writing = Writing(steps_of(self), dims, data)
        entries = writing.on_pairs(*points)[0]
        return entries.item() if entries.ndim == 0 else entries

    def __repr__(self) -> str:
        return text_of(steps_of(self))

    def _recipe(self) -> Recipe:
        return Recipe("formula", ([tuple(step) for step in steps_of(self)],))


class _Identical:
    """The result of == or != on a formula. Lists and dictionaries can ask for its truth, but it is no number: as False,
    `0.1 * (x == y)` would drop out of a kernel."""

    def __init__(self, holds: bool) -> None:
        self._holds = holds

    def __bool__(self) -> bool:
        return self._holds

    def __repr__(self) -> str:
        return repr(self._holds)

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("formulas are compared with <, <=, > and >= only")

    __array__ = __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = _refuse


def _one_point(name: str, position: Any, data: Any) -> _core.Points:
    point = _core.listed(name, position[np.newaxis])
    if data.size == 0:
        return point
    return _core.with_data(name, point, _core.listed(f"the data of {name}", data[np.newaxis]), _core.Options(False))


def as_formula(operand: Operand, operation: str, nesting: int = 0) -> formula:
    """A number, a vector or a matrix as a formula. Lists may hold formulas."""
    if isinstance(operand, formula):
        return operand
    name = f"an operand of '{operation}'"
    if isinstance(operand, list | tuple) and operand and nesting < 2:
        parts = [as_formula(each, operation, nesting + 1) for each in operand]
        if any(each._name != "number" for each in parts):
            is_row = [isinstance(each, list | tuple | np.ndarray) for each in operand]
            return formula(
                "stack", [formula("transpose", (p,)) if r else p for p, r in zip(parts, is_row, strict=True)]
            )
    array = number_array(name, operand)
    if array.dtype == bool:
        raise input_error(f"{name} is {brief(operand)}: formulas are compared with <, <=, > and >= only")
    if array.ndim > 2 or not 0 < array.size <= _core.greatest_depth:
        raise input_error(
            f"{name} has shape {array.shape}, but must be a number, a vector or a matrix, "
            f"with 1 to {_core.greatest_depth} entries"
        )
    values = tuple(array.astype(complex if array.dtype.kind == "c" else float).ravel().tolist())
    return formula("number", (), (values, array.shape[1] if array.ndim == 2 else 1))


def power(base: Operand, exponent: Operand) -> formula:
    given = as_formula(exponent, "**")
    if given._name == "number":
        values = given._arguments[0]
        if len(values) == 1 and isinstance(values[0], float):
            return formula("pow", (base,), values)
    return formula("pow", (base, given))


def steps_of(root: formula) -> list[Step]:
    return [
        Step(part._name, places, part._arguments) for part, places in operands_first(root, lambda each: each._operands)
    ]


@maker
def _formula(steps: Sequence[tuple[str, tuple[int, ...], tuple[Any, ...]]]) -> formula:
    parts: list[formula] = []
    for name, operands, arguments in steps:
        parts.append(formula(name, [parts[place] for place in operands], arguments))
    return parts[-1]
