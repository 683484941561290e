"""The words of the formula language. Some have the names of built-in functions, which are not used here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _core
from ._arguments import Array, brief, real_array, real_number, vector, whole_number
from ._errors import input_error
from ._formula import Operand, as_formula, formula, power, steps_of
from ._steps import NAMED_KERNELS, USER_CODE, VARIABLES

x = formula("x")
"""The target, as a vector. In one dimension it is a number."""
y = formula("y")
"""The source."""
x_data = formula("x_data")
"""The numbers that the target carries: see `with_data`."""
y_data = formula("y_data")
"""The numbers that the source carries."""


def exp(z: Operand) -> formula:
    """The exponential."""
    return formula("exp", [z])


def log(z: Operand) -> formula:
    """The natural logarithm."""
    return formula("log", [z])


def sqrt(z: Operand) -> formula:
    """The square root."""
    return formula("sqrt", [z])


def sin(z: Operand) -> formula:
    """The sine."""
    return formula("sin", [z])


def cos(z: Operand) -> formula:
    """The cosine."""
    return formula("cos", [z])


def cis2pi(turns: Operand) -> formula:
    """exp(2 pi i turns)."""
    return formula("cis2pi", [turns])


def abs(z: Operand) -> formula:
    """The magnitude of a number. For a vector, write `norm`."""
    return formula("abs", [z])


def real(z: Operand) -> formula:
    """The real part."""
    return formula("real", [z])


def imag(z: Operand) -> formula:
    """The imaginary part."""
    return formula("imag", [z])


def conj(z: Operand) -> formula:
    """The complex conjugate."""
    return formula("conj", [z])


def tanh(t: Operand) -> formula:
    """The hyperbolic tangent of a real number."""
    return formula("tanh", [t])


def sinh(t: Operand) -> formula:
    """The hyperbolic sine of a real number."""
    return formula("sinh", [t])


def cosh(t: Operand) -> formula:
    """The hyperbolic cosine of a real number."""
    return formula("cosh", [t])


def asinh(t: Operand) -> formula:
    """The inverse hyperbolic sine of a real number."""
    return formula("asinh", [t])


def tan(t: Operand) -> formula:
    """The tangent of a real number."""
    return formula("tan", [t])


def asin(t: Operand) -> formula:
    """The arc sine of a real number."""
    return formula("asin", [t])


def acos(t: Operand) -> formula:
    """The arc cosine of a real number."""
    return formula("acos", [t])


def atan(t: Operand) -> formula:
    """The arc tangent of a real number."""
    return formula("atan", [t])


def atan2(a: Operand, b: Operand) -> formula:
    """The angle of the point (b, a)."""
    return formula("atan2", [a, b])


def erf(t: Operand) -> formula:
    """The error function of a real number."""
    return formula("erf", [t])


def erfc(t: Operand) -> formula:
    """1 - erf(t), without cancellation."""
    return formula("erfc", [t])


def expm1(t: Operand) -> formula:
    """exp(t) - 1 of a real number, without cancellation."""
    return formula("expm1", [t])


def log1p(t: Operand) -> formula:
    """log(1 + t) of a real number, without cancellation."""
    return formula("log1p", [t])


def lgamma(t: Operand) -> formula:
    """log |Gamma(t)| of a real number."""
    return formula("lgamma", [t])


def sinc(t: Operand) -> formula:
    """sin(pi t) / (pi t) of a real number."""
    return formula("sinc", [t])


def min(a: Operand, b: Operand) -> formula:
    """The lesser of two real numbers."""
    return formula("min", [a, b])


def max(a: Operand, b: Operand) -> formula:
    """The greater of two real numbers."""
    return formula("max", [a, b])


def where(condition: Operand, p: Operand, q: Operand) -> formula:
    """p where a comparison holds, and else q. The branch that is not taken may be NaN."""
    return formula("where", [condition, p, q])


def zero_on_diagonal(kernel: Operand) -> formula:
    """Pairs with x == y contribute nothing, whatever the kernel is there."""
    return formula("zero_on_diagonal", [kernel])


def dot(a: Operand, b: Operand) -> formula:
    """Of two vectors, or the product of a matrix with a vector or a matrix. Nothing is conjugated."""
    return formula("dot", [a, b])


def norm(v: Operand) -> formula:
    """The Euclidean norm."""
    return formula("norm", [v])


def squared_norm(v: Operand) -> formula:
    """The square of the Euclidean norm."""
    return formula("squared_norm", [v])


def outer(u: Operand, v: Operand) -> formula:
    """The matrix with entries u[a] v[b]."""
    return formula("outer", [u, v])


def cross(u: Operand, v: Operand) -> formula:
    """Of two vectors in space. In the plane it is a number."""
    return formula("cross", [u, v])


def transpose(matrix: Operand) -> formula:
    """A vector is a column, and becomes a row."""
    return formula("transpose", [matrix])


def trace(matrix: Operand) -> formula:
    """The sum of the diagonal of a square matrix. That of a Jacobian is the divergence."""
    return formula("trace", [matrix])


def grad_x(kernel: Operand) -> formula:
    """The exact gradient of a number by the target, or the Jacobian of a vector, with a row for each component."""
    return formula("grad_x", [kernel])


def grad_y(kernel: Operand) -> formula:
    """The exact gradient of a number by the source, or the Jacobian of a vector, with a row for each component."""
    return formula("grad_y", [kernel])


def stack(first: Operand, *rest: Operand) -> formula:
    """Numbers, vectors or matrices of one width, one above the other."""
    return formula("stack", [first, *rest])


def eye(size: int) -> formula:
    """The identity matrix."""
    return formula("eye", (), (whole_number("the size of st.eye", size, 1),))


def pow(base: Operand, exponent: Operand) -> formula:
    """base ** exponent."""
    return power(base, exponent)


def _order(name: str, nu: object) -> float:
    if isinstance(nu, formula):
        raise input_error(f"the order nu of st.{name} must be a plain number: there is no exact derivative by it")
    return real_number(f"the order nu of st.{name}", nu)


def _with_order(name: str, nu: float, t: Operand) -> formula:
    return formula(name, [t], (_core.checked_order(name, _order(name, nu)),))


def bessel_j(nu: float, t: Operand) -> formula:
    """The Bessel function of the first kind, for nu from -100 to 100 and real t."""
    return _with_order("bessel_j", nu, t)


def bessel_y(nu: float, t: Operand) -> formula:
    """The Bessel function of the second kind, for nu from -100 to 100 and real t."""
    return _with_order("bessel_y", nu, t)


def bessel_k(nu: float, t: Operand) -> formula:
    """The modified Bessel function of the second kind, for nu from -100 to 100 and real or complex t."""
    return _with_order("bessel_k", nu, t)


def hankel1(nu: float, t: Operand) -> formula:
    """bessel_j + i bessel_y, for real or complex t."""
    return _with_order("hankel1", nu, t)


def _named(name: str, **given: Any) -> formula:
    def read(key: str, value: Any) -> float | tuple[float, ...]:
        what = f"the {key} of st.{name}"
        if key != "length" or not isinstance(value, list | tuple | np.ndarray) or np.ndim(value) == 0:
            return real_number(what, value)
        if len(value) == 0:
            raise input_error(f"{what} must be a number, or one for each axis, but it is empty")
        return tuple(map(float, vector(what, real_array(what, value))))

    numbers = tuple(read(key, value) for key, value in given.items())
    dim = np.size(numbers[-1]) if numbers else 1
    # This refuses bad numbers now, and not in a plan.
    _core.Writer((dim, dim), (0, 0)).named(name, np.hstack([(), *numbers]).tolist())
    return formula(name, (), numbers)


def _with_length(name: str, length: Operand, **order: float) -> formula:
    """A length that holds parameters is an operand, and is checked by its value."""
    if not any(isinstance(each, formula) for each in (length if isinstance(length, list | tuple) else [length])):
        return _named(name, **order, length=length)
    given = as_formula(length, name)
    if any(step.name in (*VARIABLES, *NAMED_KERNELS, *USER_CODE) for step in steps_of(given)):
        raise input_error(f"the length of st.{name} may hold parameters, but not x or y: it is {given!r}")
    require_lengths(name, given, *order.values())
    return formula(name, [given], tuple(order.values()))


def require_lengths(name: str, lengths: formula, nu: float | None = None) -> None:
    """A parameter that a framework traces is NaN, and is checked again once it has a value."""
    is_known = not any(step.name == "parameter" and np.isnan(step.arguments[0]) for step in steps_of(lengths))
    _named(name, **({} if nu is None else {"nu": nu}), length=lengths(0.0, 0.0) if is_known else 1.0)


def fourier(n: float | formula = 1) -> formula:
    """exp(2 pi i x.y / n). A negative n flips the sign."""
    return cis2pi(dot(x, y) / n) if isinstance(n, formula) else _named("fourier", n=n)


def laplace() -> formula:
    """exp(-x.y)."""
    return _named("laplace")


def gaussian(length: Operand) -> formula:
    """exp(-r^2 / (2 length^2)), with r = norm(x - y). The length may be one for each axis."""
    return _with_length("gaussian", length)


def matern(nu: float, length: Operand) -> formula:
    """Matern's covariance of smoothness nu: a function of sqrt(2 nu) r / length that is 1 at r = 0.

    The length may be one for each axis.
    """
    return _with_length("matern", length, nu=_order("matern", nu))


def bessel_k_half() -> formula:
    """The modified Bessel function K_1/2(x y) = sqrt(pi / (2 x y)) exp(-x y)."""
    return _named("bessel_k_half")


def _user_code(name: str, function: object, dtype: type) -> formula:
    if isinstance(function, formula) or not callable(function):
        arguments = "two arrays of indices" if name == "entries" else "two points"
        raise input_error(f"st.{name} needs a function of {arguments}, but got {brief(function)}")
    if not isinstance(dtype, type) or not issubclass(dtype, float | complex):
        raise input_error(f"the dtype of st.{name} must be float or complex, but it is {brief(dtype)}")
    return formula(name, (), (function, issubclass(dtype, complex)))


def custom(function: Callable[[Array, Array], Any], dtype: type = float) -> formula:
    """Your own code: `function(x, y)` gets two points of shape (dim,), and returns a number of type `dtype`.

    It is called for each entry, under the GIL. `custom_simd` is far faster, and a formula faster still.
    """
    return _user_code("custom", function, dtype)


def custom_simd(function: Callable[[Array, Array], Any], dtype: type = float) -> formula:
    """Like `custom`, for many pairs at once: the coordinates x[0], y[0], ... and the result are arrays of one shape."""
    return _user_code("custom_simd", function, dtype)


def entries(function: Callable[[Array, Array], Any], dtype: type = float) -> formula:
    """A factor that is known at the given points alone, by their indices. The points only say what is near.

    `function(rows, columns)` gets two vectors of indices, and returns that block of the matrix as a 2D array. A plan
    asks for a small share of the entries and stores what it needs.
    """
    return _user_code("entries", function, dtype)
