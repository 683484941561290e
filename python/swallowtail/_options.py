"""Keywords, checked and handed to the core."""

import difflib
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any, Protocol, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core, admissible
from ._arguments import Array, asks_for_single, brief, real_array, real_number, vector, whole_number
from ._errors import input_error
from ._progress import Progress

engine = SimpleNamespace(**{name: name for name in _core.engine_names()})
"""The names that the option `engine` takes."""
method = SimpleNamespace(**{name: name for name in _core.method_names()})
"""The names that the option `method` takes."""
basis = SimpleNamespace(**{name: name for name in _core.basis_names()})
"""The names that the option `basis` takes."""


class Interpolant(Protocol):
    """On [-1/2, 1/2], g(t) is about the sum of weights(t) * g(nodes()). The nodes are distinct, and in any order."""

    def nodes(self) -> ArrayLike: ...
    def weights(self, t: float, /) -> ArrayLike: ...


class SeriesInterpolant(Protocol):
    """It keeps coefficients: g(t) is about sum(fit(g(nodes())), t). Both are linear in their first argument."""

    def nodes(self) -> ArrayLike: ...

    def fit(self, values: Array, /) -> ArrayLike: ...

    def sum(self, coefficients: Array, t: Array, /) -> ArrayLike:
        """Each coefficients[k] is an array that broadcasts with t."""


class Basis(Protocol):
    """A basis of your own. It may have a `name`, and a `scope` of "any", "oscillatory" or "fourier"."""

    def interpolant(self, order: int, band: float, /) -> Interpolant | SeriesInterpolant:
        """It has `order` nodes, and serves exp(2 pi i nu t) for |nu| <= band / 2."""


class CommonOptions(TypedDict, total=False):
    tolerance: float | None
    threads: int | None
    memory_limit: float | None
    progress: Progress


class ExactOptions(CommonOptions, total=False):
    applications: float | None
    verify: bool | None
    dtype: DTypeLike | None


class CrossOptions(ExactOptions, total=False):
    engine: str | None
    method: str | None
    spline: tuple[int, int] | bool | None


class _MethodOptions(TypedDict, total=False):
    engine: str | None
    method: str | None
    admissible: admissible.rule | admissible.custom | str | None


class FactorOptions(_MethodOptions, total=False):
    order: int | None
    basis: str | Basis | None


class StudyOptions(_MethodOptions, total=False):
    threads: int | None
    memory_limit: float | None
    progress: Progress
    applications: float | None
    verify: bool | None
    dtype: DTypeLike | None


class PlanOptions(ExactOptions, FactorOptions, total=False):
    periodic: ArrayLike | None


class SolverOptions(CommonOptions, total=False):
    max_iterations: int | None


class SplineOptions(SolverOptions, total=False):
    degree: int | None
    ridge: float | None


class FitOptions(SolverOptions, total=False):
    weights: ArrayLike | None
    ridge: float | None


class Options:
    """The options of one call. `plain` has them as they are stored, and this object holds what the core borrows."""

    def __init__(self, function: str, given: Mapping[str, Any], allowed: type, single: bool) -> None:
        for name in given:
            if name not in allowed.__annotations__:
                near = difflib.get_close_matches(name, allowed.__annotations__, n=1)
                advice = f"did you mean '{near[0]}'?" if near else f"it has {', '.join(allowed.__annotations__)}"
                raise TypeError(f"st.{function} has no option '{name}': {advice}")
        given = {name: value for name, value in given.items() if value is not None}
        self.single = asks_for_single(given["dtype"]) if "dtype" in given else single
        self.core = _core.Options(self.single)
        self.borrowed: list[object] = []
        self.plain = {name: self._set(name, value) for name, value in given.items()}
        if "dtype" in allowed.__annotations__:
            # Stored points are floating even where the given ones were integers, and so no longer tell.
            self.plain["dtype"] = self._set_dtype(None)
        self.progress: Progress = self.plain.get("progress")
        if "tolerance" in given and ("order" in given or isinstance(self.plain.get("spline"), tuple)):
            raise input_error("both an order and a tolerance were given: pass one of them")
        if self.plain.get("spline") and given.get("engine", "spline") != "spline":
            raise input_error("both an engine and splines were given: pass one of them")
        if "method" in given and ("engine" in given or self.plain.get("spline")):
            other = "an engine" if "engine" in given else "splines"
            raise input_error(f"both {other} and a method were given: pass one of them")

    def _set(self, name: str, value: Any) -> Any:
        if name in ("tolerance", "memory_limit", "applications", "ridge"):
            value = real_number(name, value)
        elif name in ("order", "threads", "max_iterations", "degree"):
            value = whole_number(name, value)
        else:
            return getattr(self, f"_set_{name}")(value)
        getattr(self.core, name)(value)
        return value

    def _set_dtype(self, value: object) -> str:
        return "float32" if self.single else "float64"

    def _set_progress(self, value: object) -> Progress:
        if not isinstance(value, bool) and not callable(value):
            raise input_error(f"progress must be True, False or a function of the fraction, but it is {brief(value)}")
        return value

    def _set_verify(self, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise input_error(f"verify must be True or False, but it is {brief(value)}")
        if value:
            self.core.verify()
        return bool(value)

    def _set_engine(self, value: object) -> str:
        names = _core.engine_names()
        name = _one_of("engine", value, names)
        self.core.engine(names.index(name))
        return name

    def _set_method(self, value: object) -> str:
        name = _one_of("method", value, _core.method_names())
        self.core.method(name)
        return name

    def _set_spline(self, value: object) -> tuple[int, int] | bool:
        if isinstance(value, bool):
            if value:
                self._set_engine("spline")
            return value
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise input_error(f"spline must be True or (order, oversampling), but it is {brief(value)}")
        pair = whole_number("the spline's order", value[0]), whole_number("the spline's oversampling", value[1])
        self.core.spline(*pair)
        return pair

    def _set_periodic(self, value: object) -> object:
        array = real_array("periodic", value)
        if array.dtype == bool:
            raise input_error(f"periodic needs a period for each axis, but it is {brief(value)}")
        if array.ndim > 2:
            raise input_error(f"periodic has shape {array.shape}, but needs shape (dim,) or (vectors, dim)")
        numbers = np.atleast_1d(array).astype(float)
        if numbers.ndim == 2:
            self.core.lattice(numbers.ravel().tolist(), numbers.shape[1])
        else:
            self.core.periodic(numbers.tolist())
        return numbers.tolist()

    def _set_weights(self, value: object) -> object:
        self.core.weights(np.require(vector("weights", real_array("weights", value)), float, ["C", "A"]))
        return value

    def _set_basis(self, value: Any) -> object:
        if not hasattr(value, "interpolant"):
            self.core.basis(_one_of("basis", value, _core.basis_names()))
            return value
        scope = _one_of("the basis's scope", getattr(value, "scope", "any"), ["any", "oscillatory", "fourier"])
        self.borrowed.append(_UserBasis(value))
        self.core.user_basis(self.borrowed[-1], scope, str(getattr(value, "name", "user's")))
        return value

    def _set_admissible(self, value: Any) -> object:
        if hasattr(value, "admissible"):
            self.borrowed.append(_on_intervals(value.admissible))
            self.core.user_rule(self.borrowed[-1])
            return value
        name, eta = (value.name, value.eta) if isinstance(value, admissible.rule) else (value, None)
        self.core.rule(_one_of("admissible", name, ["product", "conic", "origin", "distance"]), eta)
        return value


def _one_of(option: str, value: object, names: list[str]) -> str:
    if not isinstance(value, str) or value not in names:
        raise input_error(f"{option} must be one of {', '.join(map(repr, names))}, but it is {brief(value)}")
    return str(value)


class _UserBasis:
    def __init__(self, given: Basis) -> None:
        self._given = given
        self._made: dict[tuple[int, float], Any] = {}

    def nodes(self, order: int, band: float) -> list[float]:
        return self._as_list("the basis's nodes", self._interpolant(order, band).nodes())

    def weights(self, order: int, band: float, t: float) -> list[float]:
        return self._as_list("the basis's weights", self._interpolant(order, band).weights(t))

    def keeps_coefficients(self, order: int, band: float) -> bool:
        return all(hasattr(self._interpolant(order, band), name) for name in ("fit", "sum"))

    def fit(self, order: int, band: float, values: list[float]) -> list[float]:
        found = self._as_list("the basis's coefficients", self._interpolant(order, band).fit(np.array(values)))
        if len(found) != order:
            raise input_error(f"the basis gave {len(found)} coefficients for order {order}")
        return found

    def sum(self, order: int, band: float, coefficients: Array, t: Array) -> Array:
        shape = coefficients.shape[1], len(t)
        given = np.array(np.broadcast_to(coefficients, (order, *shape)))
        sums = real_array("the basis's sum", self._interpolant(order, band).sum(given, t))
        if sums.shape != shape:
            raise input_error(f"the basis's sum has shape {sums.shape}, but must have that of coefficients[0]: {shape}")
        return np.array(sums, float, order="C")

    def _interpolant(self, order: int, band: float) -> Any:
        if (order, band) not in self._made:
            self._made[order, band] = self._given.interpolant(order, band)
        return self._made[order, band]

    @staticmethod
    def _as_list(name: str, values: ArrayLike) -> list[float]:
        return [float(each) for each in vector(name, real_array(name, values))]


def _on_intervals(predicate: Callable[[admissible.box, admissible.box], object]) -> Callable[..., bool]:
    def admits(*boxes: list[tuple[float, float]]) -> bool:
        a, b = (admissible.box(*np.array(intervals).T) for intervals in boxes)
        return bool(predicate(a, b))

    return admits
