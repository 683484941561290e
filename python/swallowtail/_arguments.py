"""Numbers and arrays as users have them. `name` is always the argument's, for messages."""

import numbers
import operator
import reprlib
from collections import deque
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._errors import input_error

Array: TypeAlias = NDArray[Any]

_LISTS = (list, tuple, deque)
# No argument has a use for so many axes, and a list may hold itself.
_DEEPEST_LIST = 8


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


def number_array(name: str, values: Any, *, exact: bool = False) -> Array:
    """An array of any numeric type, which is no copy if `values` is one. If `exact`, making it may round no entry."""
    require_no_mask(name, values)
    try:
        array = given = np.asarray(values)
        if array.dtype == object and all(_is_plain_number(each) for each in array.flat):
            array = array.astype(complex if any(np.iscomplexobj(each) for each in array.flat) else float)
    except (ValueError, TypeError, OverflowError) as cause:
        raise input_error(f"{name} is no array of numbers: {cause}") from None
    if array.dtype.kind in "mM":
        raise input_error(
            f"{name} must hold numbers, but its type is {array.dtype}: choose one origin and one unit for all times, "
            "as in (times - origin) / np.timedelta64(1, 's')"
        )
    if array.dtype.kind not in "biufc":
        raise input_error(f"{name} must hold numbers, but it is {brief(values)}")
    if exact and array.dtype.kind in "fc":
        # NumPy turns integers into floats where a list, or a table of pandas, holds both.
        is_table = hasattr(values, "iloc")
        if given is array and (is_table or isinstance(values, _LISTS)) and _may_be_rounded(array):
            given = np.asarray(values.astype(object) if is_table else values, dtype=object)
        if given is not array:
            # Python's own integers compare exactly with floats, and NumPy's do not.
            plain = np.frompyfunc(lambda each: int(each) if isinstance(each, np.integer) else each, 1, 1)
            _require_unchanged(name, given, np.equal(plain(given), array.astype(object)) | np.isnan(array))
    return array


def real_array(name: str, values: object, *, exact: bool = False) -> Array:
    array = number_array(name, values, exact=exact)
    if array.dtype.kind == "c":
        raise input_error(f"{name} must be real, but its type is {array.dtype}")
    return array


def require_no_mask(name: str, values: object) -> None:
    """NumPy's conversions drop masks, those of the rows of a list too."""
    level = [values]
    for _ in range(_DEEPEST_LIST):
        kinds = set(map(type, level))
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds) and any(map(np.ma.is_masked, level)):
            raise input_error(f"{name} has masked entries: fill them, or leave them out")
        if not any(issubclass(kind, _LISTS) for kind in kinds):
            return
        level = [entry for each in level if isinstance(each, _LISTS) for entry in each]


def exact_copy(name: str, array: Array) -> Array:
    """The `own_copy` of coordinates or data. A kernel sees their differences, so rounding one is an input_error."""
    with np.errstate(all="ignore"):
        copy = own_copy(array)
        if array.dtype.kind in "iu" and _may_be_rounded(copy):
            # The largest integers round up to a power of two that their type cannot hold.
            fits = copy < float(np.iinfo(array.dtype).max)
            _require_unchanged(name, array, fits & (copy.astype(array.dtype) == array))
        elif array.dtype.itemsize > copy.dtype.itemsize:
            _require_unchanged(name, array, (copy == array) | np.isnan(copy))
    return copy


def _is_plain_number(value: object) -> bool:
    return isinstance(value, numbers.Number) and not isinstance(value, np.timedelta64)


def _may_be_rounded(array: Array) -> bool:
    """Whether any of these numbers lies where float64 no longer has every integer."""
    return float(np.abs(array).max(initial=0)) >= 2**53


def _require_unchanged(name: str, given: Array, is_unchanged: Array) -> None:
    if not np.all(is_unchanged):
        index = np.unravel_index(np.argmin(is_unchanged), given.shape)
        raise inexact(f"{name}[{index[0]}]" if index else name, given[index])


def inexact(name: str, value: object) -> input_error:
    return input_error(
        f"{name} has the number {value!s}, which float64 cannot hold exactly: for a kernel of x - y, subtract one "
        "origin from both targets and sources. If rounding does no harm, convert with astype(float)"
    )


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
