"""Numbers by which formulas can be differentiated."""

import math
import secrets

from ._arguments import brief, real_number
from ._errors import input_error
from ._formula import Operand, formula
from ._stored import Recipe, maker


class parameter(formula):
    """A real number that stands in a formula, and by which the formula can be differentiated.

    Each call makes a new parameter, whatever its value. One that is pickled and loaded is the same parameter again.
    """

    __slots__ = ()

    def __init__(self, value: float) -> None:
        number = real_number("the value of st.parameter", value)
        if not math.isfinite(number):
            raise input_error(f"the value of st.parameter must be finite, but it is {number}")
        # A counter could give a parameter from another process's pickle the label of one of this process.
        super().__init__("parameter", (), (number, 1 + secrets.randbits(62)))

    @property
    def value(self) -> float:
        """The number that it stands for."""
        return float(self._arguments[0])

    def _recipe(self) -> Recipe:
        return Recipe("parameter", self._arguments)


@maker
def _parameter(value: float, label: int) -> parameter:
    made = parameter(value)
    made._arguments = (value, label)
    return made


def value_and_label(name: str, given: object) -> tuple[float, int]:
    if not isinstance(given, formula) or given._name != "parameter":
        raise input_error(f"{name} must be an st.parameter, but it is {brief(given)}")
    return given._arguments[0], given._arguments[1]


def derivative(kernel: Operand, by: formula) -> formula:
    """The exact derivative of a formula by one of its parameters."""
    return formula("derivative", [kernel, by], (value_and_label("the second argument of st.derivative", by)[1],))
