"""Rules that say which pairs of boxes are compressed, for the option `admissible`.

A rule serves as it is, as `rule()`, or as `rule(eta)`. Without eta the planner chooses it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ._arguments import Array, brief, real_number
from ._errors import input_error
from ._stored import Recipe, Stored, maker

__all__ = ["box", "conic", "custom", "distance", "origin", "product", "rule"]


class box(NamedTuple):
    """The corners of a box, with one number for each axis."""

    lower: Array
    upper: Array


@maker
@dataclass(frozen=True)
class rule(Stored):
    """One of the library's rules."""

    name: Literal["product", "conic", "origin", "distance"]
    eta: float | None = None

    def __call__(self, eta: float | None = None) -> "rule":
        return rule(self.name, None if eta is None else real_number("eta", eta))

    def __repr__(self) -> str:
        return f"admissible.{self.name}({'' if self.eta is None else self.eta})"

    def _recipe(self) -> Recipe:
        return Recipe("rule", (self.name, self.eta))


@maker
@dataclass(frozen=True)
class custom(Stored):
    """H-matrix: `admissible(a, b)` says that the kernel is smooth on a `box` of targets and one of sources."""

    admissible: Callable[[box, box], object]

    def __post_init__(self) -> None:
        if not callable(self.admissible):
            raise input_error(f"admissible.custom needs a function of two boxes, but got {brief(self.admissible)}")

    def _recipe(self) -> Recipe:
        return Recipe("custom", (self.admissible,))


product = rule("product")
"""Butterfly: width(A) width(B) <= eta / (the phase's mixed derivative)."""
conic = rule("conic")
"""The same, for a phase that is homogeneous of degree one in y, and so not smooth at y = 0."""
origin = rule("origin")
"""H-matrix: width <= eta dist(box, 0) on each axis."""
distance = rule("distance")
"""H-matrix: the larger diameter <= eta dist(A, B)."""
