"""Weighs the stability of bases against their cost."""

import os
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import TextIO, Unpack

from . import _core
from ._arguments import brief, whole_number
from ._errors import input_error
from ._formula import formula, steps_of
from ._options import Basis, FactorOptions, Options, StudyOptions
from ._plan import require_formula
from ._points import Points, Side, all_single
from ._progress import watching
from ._writing import Writing


@dataclass(frozen=True)
class study_row:
    """What one basis does at one order. A basis that breaks down has infinite errors."""

    basis: str
    order: int
    entry_error: float
    """The worst entry of a few whole columns, over the largest entry."""
    l2_error: float
    """The relative error for random coefficients, on up to 512 targets."""
    estimated_error: float
    """What the plan reports."""
    condition: float
    """That of the basis's functions at its nodes, or if it keeps values, of the step to half the interval."""
    plan_seconds: float
    apply_seconds: float
    memory_bytes: int


@dataclass(frozen=True, repr=False)
class study_table:
    """The rows of a study, basis by basis. It prints as a table, and a notebook shows its plots."""

    rows: list[study_row]

    def write_csv(self, file: str | os.PathLike[str] | TextIO) -> None:
        """To a path or an open text file."""
        _write(file, self._in_core().csv())

    def write_svg(self, file: str | os.PathLike[str] | TextIO) -> None:
        """Plots error, condition and time against order, and error against time."""
        _write(file, self._repr_svg_())

    def __repr__(self) -> str:
        return self._in_core().text()

    def _repr_svg_(self) -> str:
        return self._in_core().svg()

    def _in_core(self) -> _core.Study:
        return _core.Study([astuple(row) for row in self.rows])


def _write(file: str | os.PathLike[str] | TextIO, text: str) -> None:
    if isinstance(file, str | os.PathLike):
        Path(file).write_text(text, encoding="utf-8")
    else:
        file.write(text)


def study(
    kernel: formula,
    targets: Points,
    sources: Points,
    bases: Iterable[str | Basis],
    orders: Iterable[int],
    **options: Unpack[StudyOptions],
) -> study_table:
    """Plans a kernel with each basis at each order, and measures its errors against direct sums, its times and memory.

    The options are those of `plan`, without a basis, an order or a tolerance.
    """
    require_formula(kernel)
    for name, given in (("bases", bases), ("orders", orders)):
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise input_error(f"{name} must be a list, but it is {brief(given)}")
    each_basis = [Options("study", {"basis": "" if each is None else each}, FactorOptions, False) for each in bases]
    nodes = [whole_number(f"orders[{k}]", order) for k, order in enumerate(orders)]
    to = Side("targets", targets)
    of = to if sources is targets else Side("sources", sources)
    chosen = Options("study", options, StudyOptions, all_single(to.positions, of.positions))
    writing = Writing(steps_of(kernel), (to.dim, of.dim), (to.data_count, of.data_count))
    first = to.read(chosen)
    second = first if of is to else of.read(chosen)
    with watching(chosen.progress, "the study") as progress:
        cores = [each.core for each in each_basis]
        table = writing.writer.study(writing.kernel, first[1], second[1], chosen.core, cores, nodes, progress)
    return study_table([study_row(*row) for row in table.rows()])
