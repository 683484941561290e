"""The user's functions of one real number."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ._arguments import Array, brief
from ._errors import input_error
from ._formula import Operand, formula
from ._stored import Recipe, Stored, maker


@maker
class function(Stored):
    """Your own function of one real number, which then takes formulas: `st.function(scipy.special.exp1)(r)`.

    `f` is called on arrays. A plan evaluates a piecewise Chebyshev fit of it, and so has derivatives and bounds.
    `name` is for messages. `dtype` is float or complex, and by default that of `f` at 0.5.
    """

    __slots__ = ("_arguments",)

    def __init__(self, f: Callable[[Array], Any], name: str | None = None, dtype: type | None = None) -> None:
        if isinstance(f, formula) or not callable(f):
            raise input_error(f"st.function needs a function of one array, but got {brief(f)}")
        if name is not None and not isinstance(name, str):
            raise input_error(f"the name of st.function must be a string, but it is {brief(name)}")
        if dtype is not None and not (isinstance(dtype, type) and issubclass(dtype, float | complex)):
            raise input_error(f"the dtype of st.function must be float or complex, but it is {brief(dtype)}")
        is_complex = _gives_complex(f) if dtype is None else issubclass(dtype, complex)
        self._arguments = f, name or str(getattr(f, "__name__", "function")), is_complex

    def __call__(self, argument: Operand) -> formula:
        return formula("function", (argument,), self._arguments)

    def __repr__(self) -> str:
        return f"function({self._arguments[1]})"

    def _recipe(self) -> Recipe:
        f, name, is_complex = self._arguments
        return Recipe("function", (f, name, complex if is_complex else float))


def _gives_complex(f: Callable[[Array], Any]) -> bool:
    with suppress(ValueError), np.errstate(all="ignore"):
        return bool(np.iscomplexobj(f(np.array([0.5]))))
    return False
