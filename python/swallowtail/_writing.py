"""Writes a formula into the core's graph."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from . import _core
from ._arguments import Array, number_array, scalar_type
from ._errors import input_error
from ._options import FactorOptions, Options
from ._printing import text_of
from ._steps import NAMED_KERNELS, USER_CODE, VARIABLES, Step

_ON_WHOLE_VECTORS = ("dot", "norm", "squared_norm", "outer", "cross", "transpose", "trace")


class Writing:
    """A formula in the graph of a space. `borrowed` must outlive what is planned from it."""

    def __init__(self, steps: Sequence[Step], dims: tuple[int, int], data: tuple[int, int]) -> None:
        self.writer = _core.Writer(dims, data)
        self.borrowed: list[object] = []
        parts: list[_core.Components] = []
        for step in steps:
            try:
                parts.append(self._write(step, [parts[place] for place in step.operands]))
            except input_error as fault:
                where = text_of(steps[: len(parts) + 1])
                where = where if len(where) < 100 else f"{where[:100]} ..."
                raise input_error(f"{fault}. That is at {where}, where x has {dims[0]} axes and y {dims[1]}") from None
        self.kernel = parts[-1]

    def on_pairs(self, targets: _core.Points, sources: _core.Points) -> Array:
        """The kernel's number, vector or matrix for each target and the source of the same index."""
        reals, is_complex = self.writer.pairwise(self.kernel, targets, sources)
        values: Array = np.asarray(reals).view(complex if is_complex else float)
        return values.reshape(-1, *(extent for extent in self.kernel.shape if extent > 1))

    def _write(self, step: Step, operands: list[_core.Components]) -> _core.Components:
        writer, name, arguments = self.writer, step.name, step.arguments
        if name in VARIABLES:
            return (writer.data if name.endswith("data") else writer.variable)(name.startswith("x"))
        if name == "number":
            return writer.numbers(arguments[0], arguments[1], isinstance(arguments[0][0], complex))
        if name == "parameter":
            return writer.parameter(*arguments)
        if name == "derivative":
            return writer.derivative(operands[0], arguments[0])
        if name in NAMED_KERNELS and operands:
            return writer.with_lengths(operands[0], *arguments)
        if name in NAMED_KERNELS:
            return writer.named(name, np.hstack([(), *arguments]).tolist())
        if name in USER_CODE:
            self.borrowed.append(partial(_entries, name, *arguments))
            return writer.call(self.borrowed[-1], arguments[1], name == "entries")
        if name == "function":
            self.borrowed.append(_Sampler(*arguments))
            return writer.function(operands[0], self.borrowed[-1], *arguments[1:])
        if name == "with_options":
            options = Options("formula.with_options", arguments[0], FactorOptions, False)
            self.borrowed.append(options)
            return writer.attach(operands[0], options.core)
        if name in _ON_WHOLE_VECTORS:
            method: Callable[..., _core.Components] = getattr(writer, name)
            return method(*operands)
        if name == "stack":
            return reduce(writer.stack, operands)
        if name == "eye":
            return writer.identity(arguments[0])
        if name == "component":
            return writer.component(operands[0], arguments[0])
        if name in ("grad_x", "grad_y"):
            return writer.gradient(operands[0], name == "grad_x")
        # The analyses see through a product, and not through a power.
        if name == "pow" and arguments in ((1,), (2,)):
            return operands[0] if arguments == (1,) else writer.apply("*", operands * 2)
        return writer.apply(name, operands, *arguments)


class _Sampler:
    """The user's function of one number, as the core asks for it."""

    def __init__(self, function: Callable[[Array], Any], name: str, is_complex: bool) -> None:
        self._function, self._name, self._is_complex = function, name, is_complex
        self._has_answered = False

    def __call__(self, arguments: Array) -> Array:
        """The fit reaches a little beyond the arguments, so a ValueError stands for NaN, unless it is all there is."""
        try:
            return self._values(arguments)
        except ValueError as fault:
            if isinstance(fault, input_error):
                raise
            values = np.full(len(arguments), np.nan, complex)
            for k in range(len(arguments)):
                with suppress(ValueError):
                    values[k] = self._values(arguments[k : k + 1])[0]
            if not self._has_answered:
                raise
            return values

    def _values(self, arguments: Array) -> Array:
        with np.errstate(all="ignore"):
            values = number_array(f"the result of {self._name}", self._function(arguments.copy()))
        if values.shape not in (arguments.shape, ()):
            raise input_error(f"{self._name} gave shape {values.shape} for arguments of shape {arguments.shape}")
        if values.dtype.kind == "c" and not self._is_complex:
            raise input_error(f"the result of {self._name} is complex: write st.function(f, name, dtype=complex)")
        self._has_answered = True
        return np.array(np.broadcast_to(values, arguments.shape), complex)


def _entries(name: str, function: Callable[..., Any], is_complex: bool, targets: Array, sources: Array) -> Array:
    """The parts of a tile of the user's function, for coordinates of shape (dim, count) and any indices after them."""
    shape = targets.shape[1], sources.shape[1]
    targets.flags.writeable = sources.flags.writeable = False
    # Coincident points are evaluated too, even under zero_on_diagonal.
    with np.errstate(all="ignore"):
        if name == "custom":
            result = [[function(target, source) for source in sources.T] for target in targets.T]
        elif name == "entries":
            result = function(targets[-1].astype(np.intp), sources[-1].astype(np.intp))
        else:
            x, y = np.broadcast_to(targets[:, :, None], (len(targets), *shape)), sources[:, None, :]
            result = function(x, np.broadcast_to(y, (len(sources), *shape)))
    values = number_array(f"the result of st.{name}", result)
    if name == "entries" and values.shape != shape:
        raise input_error(
            f"the result of st.entries has shape {values.shape}, but {shape[0]} rows and {shape[1]} columns were asked "
            "for: index with rows[:, None] and columns, or with np.ix_(rows, columns)"
        )
    if values.shape not in (shape, ()):
        wanted = "one number" if name == "custom" else f"the shape of x[0], which is {shape}"
        got = values.shape[2:] if name == "custom" else values.shape
        raise input_error(f"the result of st.{name} has shape {got}, but must have {wanted}")
    if values.dtype.kind == "c" and not is_complex:
        raise input_error(f"the result of st.{name} is complex: write st.{name}(f, dtype=complex)")
    return np.array(np.broadcast_to(values, shape), scalar_type(False, is_complex), order="C").view(float)
