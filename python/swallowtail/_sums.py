"""Sums that a framework can differentiate, apart from any one framework.

A derivative of a kernel's sum is a sum with a derivative of the kernel, times arrays that the framework has. So one
operation, `Sum`, is enough for derivatives of every order in both modes.
"""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ._arguments import Array, scalar_type
from ._errors import error, input_error, tolerance_error
from ._formula import formula
from ._functions import grad_x, grad_y, stack, transpose
from ._operator import linear_operator
from ._options import FactorOptions
from ._parameter import derivative
from ._plan import plan
from ._plan_cache import cache
from ._points import Points, grid, require_shape_of_points, with_data
from ._traced import TracedKernel

# The places of a sum's operands. The real parameters follow, each a scalar.
TARGETS, SOURCES, TARGET_DATA, SOURCE_DATA, PARAMETERS = range(5)
_NAMES = ("targets", "sources", "the data of targets", "the data of sources")
_PINS = FactorOptions.__annotations__


class Framework(Protocol):
    """What differs between the arrays of JAX and PyTorch, which have NumPy's arithmetic, `reshape` and `sum`."""

    name: str

    def array(self, name: str, given: object) -> Any: ...

    def dtype(self, array: Any) -> np.dtype[Any]:
        """The nearest of NumPy's types."""

    def cast(self, array: Any, dtype: np.dtype[Any]) -> Any: ...

    def run(self, which: "Sum", f: Any, *operands: Any) -> Any:
        """`which.evaluate`, as an operation of the framework."""


@dataclass(frozen=True)
class Sum:
    """A derivative of a kernel, or the transpose of one, as a map between arrays of shape (count, components, columns).

    A derivative by the targets makes a row for each axis out of each row, and one by the sources does so with columns.
    """

    kernel: TracedKernel
    grids: tuple[grid | None, ...]
    """They stand for the first four operands where those are empty vectors."""
    counts: tuple[int, int]
    by: tuple[int, ...] = ()
    """The places of the operands by which the kernel is differentiated."""
    is_transposed: bool = False

    @property
    def result_side(self) -> int:
        return SOURCES if self.is_transposed else TARGETS

    def result_shape(self, columns: int) -> tuple[int, int, int]:
        side = self.result_side
        return self.counts[side], self.kernel.shape[side] * self.kernel.dims[side] ** self.by.count(side), columns

    def transposed(self) -> "Sum":
        return replace(self, is_transposed=not self.is_transposed)

    def differentiated(self, place: int) -> "Sum":
        if place in (TARGET_DATA, SOURCE_DATA):
            raise input_error(
                f"there is no derivative by {_NAMES[place]}: detach it, or stop its gradient. Where the kernel is "
                "linear in the data, sum a matrix kernel instead, and multiply f or the result by the data"
            )
        return replace(self, by=tuple(sorted((*self.by, place))))

    def evaluate(self, f: Array, *operands: Array) -> Array:
        """The result has the type of f."""
        key = self.kernel, self.grids, self.by, *map(_fingerprint, operands)
        try:
            op = cache._get(key, lambda: self._plan(operands), sum(each.nbytes for each in operands))
        except error as fault:
            self._explain(fault)
            raise
        columns = f.reshape(f.shape[0] * f.shape[1], f.shape[2])
        result = (op.H @ columns.conj()).conj() if self.is_transposed else op @ columns
        return np.asarray(result, f.dtype).reshape(self.result_shape(f.shape[2]))

    def _plan(self, operands: Sequence[Array]) -> linear_operator:
        values = [float(each) for each in operands[PARAMETERS:]]
        if not all(map(math.isfinite, values)):
            raise input_error(f"the parameters must be finite, but they are {values}")
        targets, sources = (self._points(side, operands) for side in (TARGETS, SOURCES))
        # A plan that is given one object twice reads and sorts it once.
        if self.grids[::2] == self.grids[1::2] and all(map(np.array_equal, operands[0:4:2], operands[1:4:2])):
            sources = targets
        kernel, parameters = self.kernel.with_values(values)
        if not self.by:
            return plan(kernel, targets, sources, **self.kernel.options)
        slope = self._derivative(kernel, parameters)
        # Whatever has a derivative taken by it is about to change.
        options: dict[str, Any] = {"applications": 1, **self.kernel.options}
        # A derivative may vanish, or lose the term for which a method was pinned.
        if any(name in options for name in _PINS):
            with suppress(input_error):
                return plan(slope, targets, sources, **options)
        return plan(slope, targets, sources, **{name: options[name] for name in options if name not in _PINS})

    def _explain(self, fault: error) -> None:
        if self.by:
            names = [f"the {_NAMES[place]}" if place < PARAMETERS else "a parameter" for place in self.by]
            fault.add_note(f"That is for the kernel's derivative by {' and '.join(names)}.")
        if isinstance(fault, tolerance_error) and self.kernel.options["dtype"] == "float32":
            fault.add_note('The option dtype="float64" plans in double, whatever the arrays are.')

    def _points(self, side: int, operands: Sequence[Array]) -> Points:
        positions, data = (self.grids[place] or operands[place] for place in (side, TARGET_DATA + side))
        return with_data(positions, data) if isinstance(data, grid) or data.ndim == 2 else positions

    def _derivative(self, kernel: formula, parameters: Sequence[formula]) -> formula:
        (m, n), dims = self.kernel.shape, self.kernel.dims
        for place in self.by:
            kernel = derivative(kernel, parameters[place - PARAMETERS]) if place >= PARAMETERS else kernel
        if self.by[0] >= PARAMETERS:
            return kernel
        rows = [[kernel[a][b] if min(m, n) > 1 else kernel[a + b] for b in range(n)] for a in range(m)]
        for _ in range(self.by.count(TARGETS)):
            gradients = [list(map(grad_x, row)) for row in rows]
            rows = [[each[axis] for each in row] for row in gradients for axis in range(dims[TARGETS])]
        for _ in range(self.by.count(SOURCES)):
            rows = [[each[axis] for each in map(grad_y, row) for axis in range(dims[SOURCES])] for row in rows]
        return stack(*(transpose(stack(*row)) for row in rows))


def _fingerprint(array: Array) -> tuple[object, ...]:
    return array.dtype, array.shape, hashlib.sha256(array.ravel().data).digest()


def tangent(framework: Framework, which: Sum, f: Any, operands: Sequence[Any], tangents: Sequence[Any]) -> Any:
    """The change of a sum, for the changes of f and of each operand in turn. None stands for zero."""
    terms = [] if tangents[0] is None else [framework.run(which, tangents[0], *operands)]
    for place, given in enumerate(tangents[1:]):
        if given is None:
            continue
        slope, step = which.differentiated(place), framework.cast(given, framework.dtype(f))
        if place >= PARAMETERS:
            terms.append(step * framework.run(slope, f, *operands))
        elif place == which.result_side:
            terms.append((_by_axis(framework.run(slope, f, *operands), step) * step[:, None, :, None]).sum(2))
        else:
            moved = f[:, :, None, :] * step[:, None, :, None]
            terms.append(framework.run(slope, moved.reshape(slope.transposed().result_shape(f.shape[2])), *operands))
    return sum(terms[1:], terms[0])


def cotangent(framework: Framework, which: Sum, f: Any, operands: Sequence[Any], g: Any, place: int) -> Any:
    """The derivative by one operand of the real part of the sum of g times the result, with no conjugate."""
    slope = which.differentiated(place)
    if place >= PARAMETERS:
        return (g * framework.run(slope, f, *operands)).sum().real
    if place != which.result_side:
        slope, f, g = slope.transposed(), g, f
    return (_by_axis(framework.run(slope, f, *operands), operands[place]) * g[:, :, None, :]).sum((1, 3)).real


def _by_axis(result: Any, points: Any) -> Any:
    (count, components, columns), dim = result.shape, points.shape[1]
    return result.reshape(count, components // dim, dim, columns)


def apply_in(
    framework: Framework,
    make: Callable[..., formula] | formula,
    sides: tuple[object, object],
    f: object,
    parameters: Sequence[object],
    options: Mapping[str, Any],
) -> Any:
    """Checks the user's arguments, and makes a `Sum` of them."""
    given = [each.points if isinstance(each, with_data) else each for each in sides]
    given += [each.data if isinstance(each, with_data) else None for each in sides]
    grids = tuple(each if isinstance(each, grid) else None for each in given)
    nothing = framework.array("", np.empty(0, np.int32))
    points, shapes = [], []
    for place, each in enumerate(given):
        is_absent = place >= TARGET_DATA and not isinstance(sides[place - TARGET_DATA], with_data)
        points.append(nothing if is_absent or isinstance(each, grid) else _point_array(framework, _NAMES[place], each))
        shapes.append(
            (math.prod(each.count), len(each.count)) if isinstance(each, grid) else (*points[-1].shape, 0)[:2]
        )

    coefficients = framework.array("f", f)
    inexact = [each for each in map(framework.dtype, [*points[:2], coefficients]) if each.kind in "fc"]
    single = all(np.finfo(each).bits <= 32 for each in inexact or [framework.dtype(framework.array("", 1.0))])

    arrays = [_parameter_array(framework, k, each) for k, each in enumerate(parameters)]
    layouts = [(tuple(each.shape), framework.dtype(each).kind == "c") for each in arrays]
    reals = [
        part
        for array, (shape, is_complex) in zip(arrays, layouts, strict=True)
        for entry in (array[index] for index in np.ndindex(shape))
        for part in ((entry.real, entry.imag) if is_complex else (entry,))
    ]
    counts, dims = zip(*shapes, strict=True)
    kernel = TracedKernel(f"{framework.name}.apply", make, layouts, dims[:2], dims[2:], options, single)

    rows, cols = counts[TARGETS] * kernel.shape[0], counts[SOURCES] * kernel.shape[1]
    shape = tuple(coefficients.shape)
    if len(shape) not in (1, 2) or shape[0] != cols:
        raise input_error(
            f"f has shape {shape}, but {counts[SOURCES]} sources and a {kernel.shape[0]} x {kernel.shape[1]} kernel "
            f"need shape ({cols},) or ({cols}, k)"
        )
    which = Sum(kernel, grids, counts[:2])
    dtype = scalar_type(single, kernel.is_complex or framework.dtype(coefficients).kind == "c")
    coefficients = framework.cast(coefficients, dtype).reshape(which.transposed().result_shape(math.prod(shape[1:])))
    return framework.run(which, coefficients, *points, *reals).reshape(rows, *shape[1:])


def _point_array(framework: Framework, name: str, given: object) -> Any:
    array = framework.array(name, given)
    if framework.dtype(array).kind == "c":
        raise input_error(f"{name} must be real, but its type is {array.dtype}")
    require_shape_of_points(name, tuple(array.shape))
    return array[:, None] if array.ndim == 1 else array


def _parameter_array(framework: Framework, index: int, given: object) -> Any:
    array = framework.array(f"parameter {index}", given)
    if array.ndim > 2 or 0 in array.shape:
        raise input_error(
            f"parameter {index} has shape {tuple(array.shape)}, but must be a number, a vector or a matrix"
        )
    return array
