"""The targets and the sources."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, exact_copy, inexact, is_single, real_array, vector, whole_number
from ._errors import input_error
from ._options import Options
from ._stored import Recipe, Stored, maker

# The analysis of a phase x.y takes a time that grows with the cube of this, and cannot be cancelled.
_MOST_AXES = 1024


@maker
@dataclass(frozen=True, init=False)
class grid(Stored):
    """The points first + index * step, with index < count on each axis and the last axis fastest.

    Each argument has a number for each axis, or one for all.
    """

    first: tuple[float, ...]
    step: tuple[float, ...]
    count: tuple[int, ...]

    def __init__(self, first: ArrayLike, step: ArrayLike, count: ArrayLike) -> None:
        given = {"first": first, "step": step, "count": count}
        arrays = {name: real_array(f"the grid's {name}", value, exact=True) for name, value in given.items()}
        sizes = {name: len(vector(f"the grid's {name}", array)) for name, array in arrays.items() if array.ndim > 0}
        if len(set(sizes.values())) > 1 or 0 in sizes.values():
            raise input_error(f"a grid needs one number for each of its axes, but the lengths are {sizes}")
        axes = {name: np.broadcast_to(array, max(sizes.values(), default=1)).tolist() for name, array in arrays.items()}
        counts = (whole_number(f"the grid's count[{d}]", each, 0) for d, each in enumerate(axes["count"]))
        object.__setattr__(self, "count", tuple(counts))
        for name in ("first", "step"):
            exact_copy(f"the grid's {name}", arrays[name])
            object.__setattr__(self, name, tuple(map(float, axes[name])))
        for d, (start, gap, size) in enumerate(zip(axes["first"], axes["step"], self.count, strict=True)):
            if isinstance(start, int) and float(gap).is_integer():
                # float64 is coarsest at an end, so it holds all of the integers if it holds two at each end.
                ends = (start + k * int(gap) for k in (1, size - 2, size - 1) if 0 < k < size)
                if rounded := [each for each in ends if each.bit_length() < 1024 and float(each) != each]:
                    raise inexact(f"axis {d} of the grid", rounded[0])

    def _recipe(self) -> Recipe:
        return Recipe("grid", (self.first, self.step, self.count))


@maker
@dataclass(frozen=True, eq=False)
class with_data(Stored):
    """Points that each carry some numbers, of shape (count,) or (count, k). Formulas read them as x_data or y_data."""

    points: ArrayLike | grid
    data: ArrayLike | grid

    def _recipe(self) -> Recipe:
        return Recipe("with_data", (self.points, self.data))


Points: TypeAlias = ArrayLike | grid | with_data


class Side:
    """One argument's points. Nothing is copied until `read`."""

    def __init__(self, name: str, given: Points) -> None:
        self._name = name
        self.positions = _plain(name, given.points if isinstance(given, with_data) else given)
        self._data = _plain(f"the data of {name}", given.data) if isinstance(given, with_data) else None
        self.dim = _dim_of(self.positions)
        self.data_count = _dim_of(self._data) if self._data is not None else 0

    def read(self, options: Options, borrows: bool = False) -> tuple[Points, _core.Points]:
        """The points as they are stored, and as the core has them.

        The user's later writes reach neither, unless `borrows` leaves an array where it lies.
        """
        positions, core = _read(self._name, self.positions, options, borrows)
        if self._data is None:
            return positions, core
        data, core_data = _read(f"the data of {self._name}", self._data, options, borrows)
        return with_data(positions, data), _core.with_data(self._name, core, core_data, options.core)


def all_single(*sides: Array | grid) -> bool:
    """Whether a plan on these is in float32. Grids and integers go along with either precision."""
    types: list[np.dtype[Any]] = [each.dtype for each in sides if not isinstance(each, grid)]
    inexact = [each for each in types if each.kind in "fc"]
    return bool(inexact) and all(map(is_single, inexact))


def _plain(name: str, given: object) -> Array | grid:
    if isinstance(given, grid):
        return given
    array = real_array(name, given, exact=True)
    require_shape_of_points(name, array.shape)
    return array[:, np.newaxis] if array.ndim == 1 else array


def require_shape_of_points(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) not in (1, 2) or (len(shape) == 2 and not 0 < shape[1] <= _MOST_AXES):
        raise input_error(
            f"{name} has shape {shape}, but points need shape (count,) or (count, dim), with dim from 1 to {_MOST_AXES}"
        )


def _dim_of(points: Array | grid) -> int:
    return len(points.count) if isinstance(points, grid) else points.shape[1]


def _read(name: str, points: Array | grid, options: Options, borrows: bool) -> tuple[Array | grid, _core.Points]:
    if isinstance(points, grid):
        return points, _core.grid(name, points.first, points.step, points.count)
    if borrows and points.dtype in (np.float32, np.float64) and points.flags.c_contiguous and points.flags.aligned:
        return points, _core.listed(name, points)
    _core.require_room(name, points.shape[1], points.shape[0], options.core)
    copy = exact_copy(name, points)
    return copy, _core.listed(name, copy)
