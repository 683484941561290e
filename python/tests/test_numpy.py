"""Each of NumPy's functions gives a formula the meaning that it has for numbers, or refuses it."""

import itertools
import warnings

import numpy as np
import pytest
from scipy import special

import swallowtail as st
from swallowtail import _numpy, x, y

A, B = np.array([0.3, 0.9, 0.4]), np.array([0.8, 0.2, 0.6])
# Formulas with their values at A and B, and then plain operands.
OPERANDS = [
    (x @ y, A @ B),
    (x[0] - y[0], A[0] - B[0]),
    (x[1] + 2j * y[2], A[1] + 2j * B[2]),
    (x - y, A - B),
    (x + 1j * y, A + 1j * B),
    (st.outer(x, 1j * y) + st.eye(3), np.outer(A, 1j * B) + np.eye(3)),
    (2, 2),
    ([1.0, -2.0, 3.0], [1.0, -2.0, 3.0]),
]
# These take files, settings or types, or ask about any object whatever.
NOT_FOR_NUMBERS = {
    *("test", "info", "show_config", "show_runtime", "load", "loadtxt", "genfromtxt", "fromfile", "fromregex"),
    *("save", "savez", "savez_compressed", "savetxt", "set_printoptions", "printoptions", "setbufsize", "seterr"),
    *("seterrcall", "isscalar", "iterable", "typename", "mintypecode", "frompyfunc", "bmat"),
    *("array", "asarray", "asanyarray", "ascontiguousarray", "asfortranarray", "fromiter"),
}
PUBLIC = {
    f"{module.__name__}.{name}": each
    for module in (np, np.linalg, np.fft, np.emath, special)
    for name in module.__all__
    if callable(each := getattr(module, name))
    and not isinstance(each, type)
    and name not in NOT_FOR_NUMBERS
    and (module is not special or isinstance(each, np.ufunc))
}


def answers(function):
    """Its values for formulas and for their numbers, wherever it takes both."""
    for count in (1, 2):
        for operands in itertools.product(OPERANDS, repeat=count):
            given, numbers = zip(*operands, strict=True)
            if not any(isinstance(each, st.formula) for each in given):
                continue
            try:
                result, exact = function(*given), function(*numbers)
                # A formula's shapes are checked when it meets points.
                yield result(A, B) if isinstance(result, st.formula) else result, exact
            except (TypeError, ValueError, AttributeError, IndexError):
                continue


def test_every_public_function_maps_or_refuses():
    mapped = set()
    for name, function in PUBLIC.items():
        with warnings.catch_warnings(action="ignore"):
            for value, exact in answers(function):
                np.testing.assert_allclose(np.squeeze(value), np.squeeze(exact), rtol=1e-13, atol=1e-15, err_msg=name)
                mapped.add(function.__name__)
    assert len(PUBLIC) > 500
    assert mapped >= {*_numpy._UFUNCS, *(each.__name__ for each in _numpy._FUNCTIONS)} - {"where"}


def test_arrays_of_formulas_are_arrays_of_objects():
    terms = [x[0], 2 * y[1]]
    assert np.sum(terms)(A, B) == A[0] + 2 * B[1] and np.prod(terms)(A, B) == A[0] * 2 * B[1]
    assert np.dot(np.array(terms), [1, 3])(A, B) == A[0] + 6 * B[1]
    assert np.asarray(x).item() is x


def test_a_choice_needs_a_comparison():
    assert np.where(x[0] < y[0], x[1], 7)(A, B) == A[1] and np.where(x[1] < y[1], x[1], 7)(A, B) == 7
    with pytest.raises(TypeError, match="comparison"):
        np.where(x[0], 1, 2)


@pytest.mark.parametrize(
    "write",
    [
        lambda: np.imag([1j * x[0], y[0]]),
        lambda: np.ma.sum(x),
        lambda: np.sum(x - y),
        lambda: np.add.reduce(x),
        lambda: np.exp(x[0], where=False),
        lambda: np.linalg.norm(x, 1),
        lambda: np.linalg.norm(x, ord=np.inf),
        lambda: np.transpose(st.outer(x, y), (0, 1)),
        lambda: np.where(x == y, 1, 0),
        lambda: st.exp(-x[0]) + 0.1 * (x[0] != 0),
    ],
)
def test_what_would_be_another_kernel_is_refused(write):
    with pytest.raises(TypeError, match="formula"):
        write()


def test_lists_and_dictionaries_find_a_formula():
    assert [x, y].index(y) == {x: 0, y: 1}[y] == 1 and x != y
