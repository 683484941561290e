"""From a formula and points to an operator."""

import math
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, brief, exact_copy, is_single, number_array, scalar_type, vector
from ._errors import input_error
from ._formula import formula, steps_of
from ._functions import cis2pi, exp, x, y
from ._operator import linear_operator
from ._options import Options, PlanOptions
from ._points import Points, Side, all_single, grid
from ._progress import watching
from ._stored import Recipe, maker
from ._writing import Writing


@maker
def plan(kernel: formula, targets: Points, sources: Points, **options: Unpack[PlanOptions]) -> linear_operator:
    """The operator with entries kernel(targets[i], sources[j]).

    Points are arrays of shape (count, dim) or (count,), a `grid`, or either `with_data`. The operator keeps its own
    copy. A kernel with m rows and n columns gives m rows for each target and n columns for each source.

    Options, of which None is the default:
        tolerance: each entry is within this times the largest; 1e-6 in float64 and 1e-3 in float32.
        order: nodes on each axis, in place of a tolerance, with no promise about the error.
        engine: pins one of the names in `st.engine`, such as "hmatrix" or "gridding".
        method: pins one of the names in `st.method`, such as "fmm", in place of an engine.
        basis: one of the names in `st.basis`, or a `Basis` of your own.
        admissible: a rule from `st.admissible`.
        applications: how often the operator will be applied; 30.
        verify: compares the plan with direct sums even where its error is known beforehand.
        periodic: a period for each axis, inf on a free one, or lattice vectors as rows; sums a kernel of x - y over
            all images of the sources.
        dtype: the precision; float32 if the points are, and else float64.
        threads: OpenMP's count, within the CPU quota. Each application then follows threadpoolctl's limit too.
        memory_limit: in bytes; 80% of what the process may use.
        progress: True for a bar, or a function of the fraction that is done. It follows applications too.
    """
    return _plan("plan", kernel, targets, sources, options)


def apply(kernel: formula, targets: Points, sources: Points, f: ArrayLike, **options: Unpack[PlanOptions]) -> Array:
    """One sum over points that are not used again: `plan(kernel, targets, sources, **options) @ f`.

    It takes the method that is fastest for a plan and one application, and keeps nothing. C-contiguous points in
    float32 or float64 are read where they lie, so no other thread may write to them meanwhile.
    """
    result: Array = _plan("apply", kernel, targets, sources, options).matmat(f)
    return result


def pairwise(kernel: formula, targets: Points, sources: Points) -> Array:
    """The values kernel(targets[i], sources[i]), of shape (count,). A vector or a matrix adds one or two axes."""
    require_formula(kernel)
    to, of = Side("targets", targets), Side("sources", sources)
    is_float32 = all_single(to.positions, of.positions)
    defaults = Options("pairwise", {}, PlanOptions, is_float32)
    writing = Writing(steps_of(kernel), (to.dim, of.dim), (to.data_count, of.data_count))
    first, second = to.read(defaults), of.read(defaults)  # the core borrows these copies
    values = writing.on_pairs(first[1], second[1])
    return values.astype(scalar_type(is_float32, values.dtype.kind == "c"), copy=False)


def require_formula(kernel: object) -> None:
    if not isinstance(kernel, formula):
        raise input_error(
            f"the kernel must be a formula, but it is {brief(kernel)}: wrap a function of two points in st.custom"
        )


def _plan(caller: str, kernel: formula, targets: Points, sources: Points, options: PlanOptions) -> linear_operator:
    require_formula(kernel)
    to = Side("targets", targets)
    of = to if sources is targets else Side("sources", sources)
    chosen = Options(caller, options, PlanOptions, all_single(to.positions, of.positions))
    is_one_sum = caller == "apply"
    if is_one_sum:
        chosen.core.applications(1)
    writing = Writing(steps_of(kernel), (to.dim, of.dim), (to.data_count, of.data_count))
    own_targets, core_targets = to.read(chosen, is_one_sum)
    own_sources, core_sources = (own_targets, core_targets) if of is to else of.read(chosen, is_one_sum)
    recipe = Recipe("plan", (kernel, own_targets, own_sources), chosen.plain)
    return _planned(writing, core_targets, core_sources, chosen, recipe, is_one_sum)


@maker
def powers(z: ArrayLike, exponents: ArrayLike | grid, **options: Unpack[PlanOptions]) -> linear_operator:
    """The matrix z[i] ** exponents[j], for z in the closed unit disk and real exponents from 0 up.

    It is on the principal branch, with 0 ** 0 = 1. The options are those of `plan`.
    """
    nodes = vector("z", number_array("z", z, exact=True))
    side = Side("exponents", exponents)
    if side.dim != 1 or side.data_count > 0:
        raise input_error("exponents must have shape (count,), or be a grid with one axis")
    chosen = Options("powers", options, PlanOptions, all_single(nodes))
    own_nodes, in_plane = _read_numbers("z", nodes, chosen)
    own_exponents, sources = side.read(chosen)
    targets = _core.polar_points(in_plane, sources, float(np.finfo(own_nodes.dtype).eps))
    writing = Writing(steps_of(cis2pi(x[0] * y) * exp(-x[1] * y)), (2, 1), (0, 0))
    recipe = Recipe("powers", (own_nodes, own_exponents), chosen.plain)
    return _planned(writing, targets, sources, chosen, recipe)


@maker
def complex_exponential(z: ArrayLike, w: ArrayLike, **options: Unpack[PlanOptions]) -> linear_operator:
    """The matrix exp(z[i] * w[j]). The options are those of `plan`.

    It is fast for points on contours, or wherever the real part of z w has a moderate range.
    """
    first, second = vector("z", number_array("z", z, exact=True)), vector("w", number_array("w", w, exact=True))
    chosen = Options("complex_exponential", options, PlanOptions, all_single(first, second))
    own_z, targets = _read_numbers("z", first, chosen)
    own_w, sources = _read_numbers("w", second, chosen)
    _core.require_no_overflow(targets, sources, chosen.core)
    # One exponential for both smooth factors, which apart might overflow.
    kernel = cis2pi((x[0] * y[1] + x[1] * y[0]) / math.tau) * exp(x[0] * y[0] - x[1] * y[1])
    recipe = Recipe("complex_exponential", (own_z, own_w), chosen.plain)
    return _planned(Writing(steps_of(kernel), (2, 2), (0, 0)), targets, sources, chosen, recipe)


def _read_numbers(name: str, numbers: Array, options: Options) -> tuple[Array, _core.Points]:
    """A copy, and its real and imaginary parts as points."""
    _core.require_room(name, 2, len(numbers), options.core)
    copy = exact_copy(name, numbers).astype(scalar_type(is_single(numbers.dtype), True), copy=False)
    return copy, _core.listed(name, copy[:, np.newaxis].view(copy.real.dtype))


def _planned(
    writing: Writing,
    targets: _core.Points,
    sources: _core.Points,
    options: Options,
    recipe: Recipe,
    borrows: bool = False,
) -> linear_operator:
    with watching(options.progress, "planning") as progress:
        matrix = writing.writer.plan(writing.kernel, targets, sources, options.core, progress, borrows)
    return linear_operator(matrix, recipe, options.progress, [*writing.borrowed, *options.borrowed])
