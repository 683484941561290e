"""NumPy's ufuncs and functions that take formulas, in the words of the formula language.

Any other real ufunc of one argument becomes an `st.function`. All the rest refuse formulas.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from inspect import signature
from typing import Any

import numpy as np

from . import _functions as st
from ._formula import Operand, as_formula, formula
from ._function import function as fitted


def _where(condition: Operand, x: Operand, y: Operand) -> formula:
    if as_formula(condition, "where")._name not in ("<", "<="):
        raise TypeError("np.where takes formulas only under a comparison of them with <, <=, > or >=")
    return st.where(condition, x, y)


def _polyval(p: Sequence[Operand], x: Operand) -> formula:
    return reduce(lambda value, coefficient: value * x + coefficient, p, as_formula(0, "polyval"))


def _operation(name: str) -> Callable[..., formula]:
    return lambda *operands: formula(name, operands)


_SAME_IN_NUMPY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "expm1", "log1p", "erf", "erfc")

# By name, since some are SciPy's.
_UFUNCS: dict[str, Callable[..., formula]] = {
    **{name: getattr(st, name) for name in _SAME_IN_NUMPY},
    "add": _operation("+"),
    "subtract": _operation("-"),
    "negative": _operation("-"),
    "positive": lambda a: a,
    "multiply": _operation("*"),
    "divide": _operation("/"),
    "reciprocal": lambda a: 1 / a,
    "matmul": st.dot,
    "less": _operation("<"),
    "less_equal": _operation("<="),
    "greater": lambda a, b: formula("<", (b, a)),
    "greater_equal": lambda a, b: formula("<=", (b, a)),
    "power": st.pow,
    "square": lambda a: st.pow(a, 2),
    "exp2": lambda a: st.exp(a * math.log(2)),
    "log2": lambda a: st.log(a) / math.log(2),
    "log10": lambda a: st.log(a) / math.log(10),
    "absolute": st.abs,
    "conjugate": st.conj,
    "arcsin": st.asin,
    "arccos": st.acos,
    "arcsinh": st.asinh,
    "arctan": st.atan,
    "arctan2": st.atan2,
    "maximum": st.max,
    "minimum": st.min,
    "gammaln": st.lgamma,
}

_FUNCTIONS: dict[object, Callable[..., formula]] = {
    np.real: st.real,
    np.imag: st.imag,
    np.sinc: st.sinc,
    np.transpose: st.transpose,
    np.trace: st.trace,
    np.dot: st.dot,
    np.outer: st.outer,
    np.cross: st.cross,
    np.linalg.norm: st.norm,
    np.where: _where,
    np.polyval: _polyval,
}


def call_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Operand], options: Mapping[str, Any]) -> formula:
    if method == "__call__" and not options:
        if ufunc.__name__ in _UFUNCS:
            return _UFUNCS[ufunc.__name__](*inputs)
        if "d->d" in ufunc.types:
            return fitted(ufunc, dtype=float)(*inputs)
    raise _refusal(ufunc.__name__)


def call_function(function: Callable[..., Any], arguments: Sequence[Any], options: Mapping[str, Any]) -> formula:
    """Further arguments, such as an axis or the order of a norm, would change the meaning."""
    ours = _FUNCTIONS.get(function)
    if ours is None or options or len(arguments) != len(signature(ours).parameters):
        raise _refusal(function.__name__)
    return ours(*arguments)


def _refusal(name: str) -> TypeError:
    return TypeError(f"formulas have no such use of the function {name}: write it with those of st")
