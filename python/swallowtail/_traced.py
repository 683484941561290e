"""A formula whose parameters have no values yet, as JAX and PyTorch need it while they trace a function."""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from . import _core
from ._arguments import brief
from ._errors import input_error
from ._formula import as_formula, formula, steps_of
from ._functions import require_lengths
from ._options import Options, PlanOptions
from ._parameter import parameter
from ._steps import NAMED_KERNELS, Step
from ._writing import Writing

# The shape of an argument, and whether it is complex.
Layout = tuple[tuple[int, ...], bool]


class _Unknown(parameter):
    """Its label counts from 1, and so is the same each time that a function is traced."""

    __slots__ = ()

    def __init__(self, label: int) -> None:
        formula.__init__(self, "parameter", (), (math.nan, label))

    @property
    def value(self) -> NoReturn:
        raise input_error("a parameter has no value while its formula is made: use the parameter itself in the formula")


class TracedKernel:
    """The formula that `make` returns, with the options of its plans. Two are equal if they would give the same plans.

    It has one real parameter for each entry of each argument, and two if that is complex.
    """

    def __init__(
        self,
        caller: str,
        make: Callable[..., formula] | formula,
        layouts: Sequence[Layout],
        dims: tuple[int, int],
        data: tuple[int, int],
        options: Mapping[str, Any],
        single: bool,
    ) -> None:
        self.dims = dims
        self.options = Options(caller, options, PlanOptions, single).plain
        self._steps = steps_of(_made(make, layouts))
        self._count = sum(math.prod(shape) * (1 + is_complex) for shape, is_complex in layouts)
        self._key = _frozen((self._steps, self._count, dims, data, self.options))
        self._hash = hash(self._key)

        writing = Writing(list(map(self._stand_in, self._steps)), dims, data)
        self.shape = writing.kernel.shape
        self.is_complex = writing.on_pairs(*map(_no_points, dims, data)).dtype.kind == "c"

    def with_values(self, values: Sequence[float]) -> tuple[formula, list[formula]]:
        """The formula, and its parameters."""
        parameters = [formula("parameter", (), (value, label)) for label, value in enumerate(values, 1)]
        parts: list[formula] = []
        for step in self._steps:
            operands = [parts[place] for place in step.operands]
            if step.name in NAMED_KERNELS and operands:
                require_lengths(step.name, operands[0], *step.arguments)
            own = self._owns(step)
            parts.append(parameters[step.arguments[1] - 1] if own else formula(step.name, operands, step.arguments))
        return parts[-1], parameters

    def _stand_in(self, step: Step) -> Step:
        """One of the same shape and type, which has a value for any pair of points."""
        if self._owns(step):
            return step._replace(arguments=(1.0, step.arguments[1]))
        return step._replace(name="custom") if step.name == "entries" else step

    def _owns(self, step: Step) -> bool:
        return bool(step.name == "parameter" and step.arguments[1] <= self._count)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TracedKernel) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"<{self.shape[0]}x{self.shape[1]} kernel>"


def _made(make: Callable[..., formula] | formula, layouts: Sequence[Layout]) -> formula:
    if isinstance(make, formula):
        if layouts:
            raise input_error(
                "parameters follow f, so the first argument must be a function that makes the formula from them, "
                "as in lambda length: st.gaussian(length)"
            )
        return make
    if not callable(make):
        raise input_error(f"the kernel must be a formula, or a function that makes one, but it is {brief(make)}")
    unknowns = map(_Unknown, itertools.count(1))

    def argument(shape: tuple[int, ...], is_complex: bool) -> Any:
        if shape:
            return [argument(shape[1:], is_complex) for _ in range(shape[0])]
        return next(unknowns) + 1j * next(unknowns) if is_complex else next(unknowns)

    try:
        made = make(*(as_formula(argument(*layout), "a parameter") for layout in layouts))
    except Exception as fault:
        fault.add_note(
            "The function that makes the kernel gets a formula for each argument after f. It may use Swallowtail's "
            "functions and plain numbers. Pass any array that has derivatives after f."
        )
        raise
    if not isinstance(made, formula):
        raise input_error(f"the function that makes the kernel must return a formula, but it returned {brief(made)}")
    return made


def _no_points(dim: int, data: int) -> _core.Points:
    points = _core.listed("points", np.empty((0, dim)))
    if data == 0:
        return points
    return _core.with_data("points", points, _core.listed("data", np.empty((0, data))), _core.Options(False))


def _frozen(value: object) -> Hashable:
    """Python takes 1.0 and 1 + 0j for equal, and 0.0 and -0.0 too, but not NaN and NaN."""
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, dict):
        return _frozen(sorted(value.items()))
    if isinstance(value, float | complex):
        return repr(value)
    try:
        hash(value)
    except TypeError:
        # The kernel keeps the object alive, so no other gets its address.
        return "at", id(value)
    return value
