"""Swallowtail turns a kernel's formula into a fast linear operator.

>>> import swallowtail as st
>>> r = st.norm(st.x - st.y)
>>> op = st.plan(st.exp(-r), targets, sources, tolerance=1e-8)
>>> u, g = op @ f, op.H @ u

Start at `plan`. `factorize`, `solve` and `least_squares` solve with its operators.
"""

import importlib
from typing import TYPE_CHECKING

from . import _core, admissible
from ._assembly import blocks, sparse
from ._cross import hcfft, hyperbolic_cross, hyperbolic_fft, nhcfft
from ._errors import convergence_error, error, input_error, memory_error, tolerance_error
from ._factorization import factorization, factorize
from ._formula import formula
from ._function import function
from ._functions import (
    abs,
    acos,
    asin,
    asinh,
    atan,
    atan2,
    bessel_j,
    bessel_k,
    bessel_k_half,
    bessel_y,
    cis2pi,
    conj,
    cos,
    cosh,
    cross,
    custom,
    custom_simd,
    dot,
    entries,
    erf,
    erfc,
    exp,
    expm1,
    eye,
    fourier,
    gaussian,
    grad_x,
    grad_y,
    hankel1,
    imag,
    laplace,
    lgamma,
    log,
    log1p,
    matern,
    max,
    min,
    norm,
    outer,
    pow,
    real,
    sin,
    sinc,
    sinh,
    sqrt,
    squared_norm,
    stack,
    tan,
    tanh,
    trace,
    transpose,
    where,
    x,
    x_data,
    y,
    y_data,
    zero_on_diagonal,
)
from ._operator import diagonal, identity, linear_operator, write_svg
from ._options import Basis, Interpolant, SeriesInterpolant, basis, engine, method
from ._parameter import derivative, parameter
from ._plan import apply, complex_exponential, pairwise, plan, powers
from ._points import grid, with_data
from ._polynomials import jacobi, legendre
from ._reports import factorization_report, offer, report
from ._solve import gram, least_squares, solve
from ._spline import interpolate, kernel_spline
from ._study import study, study_row, study_table
from .admissible import box

__version__: str = _core.version

# A type checker would take any name for an attribute.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """`swallowtail.jax` and `swallowtail.torch` import their frameworks, and so wait until they are used."""
        if name in ("jax", "torch"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


__all__ = [
    "Basis",
    "Interpolant",
    "SeriesInterpolant",
    "abs",
    "pairwise",
    "sinh",
    "cosh",
    "asinh",
    "tan",
    "asin",
    "acos",
    "admissible",
    "apply",
    "atan",
    "atan2",
    "basis",
    "bessel_j",
    "bessel_k",
    "bessel_k_half",
    "bessel_y",
    "blocks",
    "box",
    "cis2pi",
    "complex_exponential",
    "conj",
    "convergence_error",
    "cos",
    "cross",
    "custom",
    "custom_simd",
    "derivative",
    "diagonal",
    "dot",
    "engine",
    "entries",
    "erf",
    "erfc",
    "error",
    "exp",
    "expm1",
    "eye",
    "factorization",
    "factorization_report",
    "factorize",
    "formula",
    "fourier",
    "function",
    "gaussian",
    "grad_x",
    "grad_y",
    "gram",
    "grid",
    "hankel1",
    "hcfft",
    "hyperbolic_cross",
    "hyperbolic_fft",
    "identity",
    "imag",
    "input_error",
    "interpolate",
    "jacobi",
    "kernel_spline",
    "laplace",
    "least_squares",
    "legendre",
    "lgamma",
    "linear_operator",
    "log",
    "log1p",
    "matern",
    "max",
    "memory_error",
    "method",
    "min",
    "nhcfft",
    "norm",
    "offer",
    "outer",
    "parameter",
    "plan",
    "pow",
    "powers",
    "real",
    "report",
    "sin",
    "sinc",
    "solve",
    "sparse",
    "sqrt",
    "squared_norm",
    "stack",
    "study",
    "study_row",
    "study_table",
    "tanh",
    "tolerance_error",
    "trace",
    "transpose",
    "where",
    "with_data",
    "write_svg",
    "x",
    "x_data",
    "y",
    "y_data",
    "zero_on_diagonal",
]
