"""A formula as a flat list, in which it is printed, stored and handed to the core."""

from typing import Any, NamedTuple

VARIABLES = ("x", "y", "x_data", "y_data")
NAMED_KERNELS = ("fourier", "laplace", "gaussian", "matern", "bessel_k_half")
USER_CODE = ("custom", "custom_simd")


class Step(NamedTuple):
    name: str
    operands: tuple[int, ...]
    """The places of earlier steps."""
    arguments: tuple[Any, ...]
    """What is no formula: an order, an index, a function, or the values of a constant and its count of columns."""
