"""Reports, as plain values. Pickles name this module and its classes, so a new field needs a default."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from . import _core
from ._errors import in_python_terms


@dataclass(frozen=True)
class offer:
    """What one method would cost by the planner's model, or why it cannot serve."""

    method: str
    """One of the names in `st.method`."""
    plan_cycles: float
    """The price of building the plan."""
    apply_cycles: float
    """The price of one application."""
    memory_bytes: int
    """The memory that the plan would take."""
    refusal: str
    """It is empty if the method has a price."""


@dataclass(frozen=True, repr=False)
class report:
    """What the planner made. It prints as a table."""

    engine: str
    """The method's family, such as 'hmatrix', 'gridding' or 'direct'."""
    order: int
    """Nodes on each axis, or the width of a window."""
    levels: int
    """The depth of the binary trees."""
    memory_bytes: int
    """The plan and the workspace of one call."""
    estimated_error: float
    """A bound on the worst entry, or what a check measured."""
    measured_error: float | None
    """What a comparison with direct sums found, if there was one."""
    details: str
    """The method's other choices."""
    reason: str
    """Why this method was chosen."""
    attempts: int
    """How many plans were built until one passed."""
    direct_share: float
    """The share of all entries that are summed one by one."""
    proved: bool
    """Whether the formula shows the kernel smooth on every compressed block."""
    estimated_cycles: float
    """The cost model's price for one application."""
    instruction_set: str
    """That of the microkernels."""
    symmetric: bool
    """Whether the matrix is known to equal its transpose."""
    _table: str = field(compare=False)
    method: str = ""
    """Such as 'fmm' or 'nufft'. In a plan of several parts, that of the part that takes longest."""
    reductions: list[str] = field(default_factory=list, hash=False)
    """What was done to the problem first, in words."""
    offers: list[offer] = field(default_factory=list, hash=False)
    """One for each method."""
    generated: bool = False
    """Whether a traversal runs that a C++ file has generated, which in Python is never so."""

    def __repr__(self) -> str:
        return self._table


@dataclass(frozen=True, repr=False)
class factorization_report:
    """What `factorize` made, and how its latest solve went."""

    method: str
    """The method in words."""
    memory_bytes: int
    """The memory beside the plan's."""
    neighbours: float
    """The mean length of a row of the sparse factor."""
    rank: int
    """The rank of the part of low rank."""
    iterations: int
    """Those of the latest solve."""
    residual: float
    """With the operator, over the norm of the right-hand side."""
    kernel_residual: float
    """What the plan's own error adds to the residual."""
    _table: str = field(compare=False)
    plan_tolerance: float = 0
    """That of the plan that the solve ended with, which may be tighter than the operator, or 0 for the dense factor."""

    def __repr__(self) -> str:
        return self._table


_Report = TypeVar("_Report", offer, report, factorization_report)


def from_core(kind: type[_Report], made: object) -> _Report:
    """A copy of the core's report, whose fields have the same names."""
    return kind(
        *(_as_value(repr(made) if each.name == "_table" else getattr(made, each.name)) for each in fields(kind))
    )


def _as_value(given: Any) -> Any:
    if isinstance(given, list):
        return [_as_value(each) for each in given]
    if isinstance(given, _core.offer):
        return from_core(offer, given)
    return in_python_terms(given) if isinstance(given, str) else given
