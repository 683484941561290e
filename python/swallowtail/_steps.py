"""A formula as a flat list, in which it is printed, stored and handed to the core."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

VARIABLES = ("x", "y", "x_data", "y_data")
NAMED_KERNELS = ("fourier", "laplace", "gaussian", "matern", "bessel_k_half")
USER_CODE = ("custom", "custom_simd", "entries")


class Step(NamedTuple):
    name: str
    operands: tuple[int, ...]
    """The places of earlier steps."""
    arguments: tuple[Any, ...]
    """What is no formula: an order, an index, a function, or the values of a constant and its count of columns."""


_Part = TypeVar("_Part")


def operands_first(
    root: _Part, operands_of: Callable[[_Part], Sequence[_Part]]
) -> Iterator[tuple[_Part, tuple[int, ...]]]:
    """Each part once, after its operands and with their places. It does not recurse, since Python's stack is short."""
    places: dict[int, int] = {}
    pending = [root]
    while pending:
        part = pending[-1]
        operands = operands_of(part)
        if missing := [each for each in operands if id(each) not in places]:
            pending.extend(reversed(missing))
        elif id(pending.pop()) not in places:
            places[id(part)] = len(places)
            yield part, tuple(places[id(each)] for each in operands)
