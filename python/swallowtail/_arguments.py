"""Numbers and arrays as users have them. `name` is always the argument's, for messages."""

import numbers
import operator
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._errors import input_error

Array: TypeAlias = NDArray[Any]


def brief(value: object) -> str:
    return reprlib.repr(value)


def whole_number(name: str, value: Any, least: int | None = None) -> int:
    """An integer that the core can hold. A float that is one, such as 1e6, counts."""
    try:
        number = int(value) if isinstance(value, float | np.floating) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool):
        raise input_error(f"{name} must be a whole number, but it is {brief(value)}")
    if number.bit_length() > 62:
        raise input_error(f"{name} is far too large: it has {number.bit_length()} bits")
    if least is not None and number < least:
        raise input_error(f"{name} must be {least} or more, but it is {number}")
    return number


def real_number(name: str, value: object) -> float:
    array = real_array(name, value)
    if array.ndim != 0 or array.dtype == bool:
        raise input_error(f"{name} must be one real number, but it is {brief(value)}")
    return float(array)


def number_array(name: str, values: object) -> Array:
    """An array of any numeric type, which is no copy if `values` is one."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.getmaskarray(values).any():
        raise input_error(f"{name} has masked entries: fill them, or leave them out")
    try:
        array = np.asarray(values)
        if array.dtype == object and all(isinstance(each, numbers.Number) for each in array.flat):
            array = array.astype(complex if any(np.iscomplexobj(each) for each in array.flat) else float)
    except (ValueError, TypeError, OverflowError) as cause:
        raise input_error(f"{name} is no array of numbers: {cause}") from None
    if array.dtype.kind not in "biufc":
        raise input_error(f"{name} must hold numbers, but it is {brief(values)}")
    return array


def real_array(name: str, values: object) -> Array:
    array = number_array(name, values)
    if array.dtype.kind == "c":
        raise input_error(f"{name} must be real, but its type is {array.dtype}")
    return array


def vector(name: str, array: Array) -> Array:
    if array.ndim != 1:
        raise input_error(f"{name} has shape {array.shape}, but needs shape (count,)")
    return array


def is_single(dtype: np.dtype[Any]) -> bool:
    """Whether float32 or complex64 is the natural type for these numbers."""
    return dtype.kind in "fc" and np.finfo(dtype).bits <= 32


def scalar_type(single: bool, is_complex: bool) -> np.dtype[Any]:
    return np.dtype([[np.float64, np.complex128], [np.float32, np.complex64]][single][is_complex])


def own_copy(array: Array) -> Array:
    """A copy in the nearest type that the core has, row by row."""
    return np.array(array, dtype=scalar_type(is_single(array.dtype), array.dtype.kind == "c"), order="C")


def asks_for_single(dtype: DTypeLike) -> bool:
    try:
        chosen = np.dtype(dtype)
    except (TypeError, ValueError):
        chosen = None
    if chosen is None or chosen.name not in ("float32", "float64", "complex64", "complex128"):
        raise input_error(f"dtype must be float32 or float64, but it is {brief(dtype)}")
    return is_single(chosen)
