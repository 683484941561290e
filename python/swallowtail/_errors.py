"""The exceptions, which the core raises too."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray


class error(Exception):
    """The base of everything that the library raises."""


class input_error(error, ValueError):
    """An argument has the wrong type, shape or value."""


class memory_error(error, MemoryError):
    """The plan would pass the memory limit, or an allocation failed."""


class tolerance_error(error, ArithmeticError):
    """The tolerance cannot be reached."""


class convergence_error(error, ArithmeticError):
    """A solve fell short of its tolerance."""

    def __init__(self, message: str, residual: float, solution: NDArray[Any] | None = None) -> None:
        super().__init__(message, residual)
        self._solution = solution

    def __str__(self) -> str:
        return str(self.args[0])

    def residual(self) -> float:
        """The least that was reached, over the norm of the right-hand side."""
        return float(self.args[1])

    def solution(self) -> NDArray[Any]:
        """The best iterate. It is empty if the error is not that of a call of `solve` or `least_squares`."""
        return np.empty(0) if self._solution is None else self._solution


_OPTIONS = (
    "tolerance|order|spline|threads|applications|verify|periodic|memory_limit|max_iterations|ridge|weights|progress"
    "|degree|preconditioner|initial_guess"
)


def in_python_terms(message: str) -> str:
    """A message of the core, with the names of C++ spelled as they are here.

    A name is replaced by a name, and by no phrase, so that it fits whatever sentence it stands in.
    """
    message = re.sub(r"\bst::(engine|method|basis)::(\w+)", r"\1='\2'", message)
    message = re.sub(rf"\bst::({_OPTIONS})\b(\([a-z, ]*\))?", r"'\1'", message)
    return re.sub(r"\bst(::\w+)+", lambda name: name[0].replace("::", "."), message)
