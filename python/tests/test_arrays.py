"""Arrays as users have them."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, relative_error, uniform
from scipy import sparse

import swallowtail as st

KERNEL = st.exp(-st.norm(st.x - st.y) / 8)
WHOLE = np.random.default_rng(1).integers(0, 20, (30, 2))
EXACT = np.exp(-distances(WHOLE, WHOLE) / 8)


def read_only(array):
    return np.frombuffer(array.astype(float).tobytes()).reshape(array.shape)


def unaligned(array):
    return np.frombuffer(b"\0" + array.astype(float).tobytes(), offset=1).reshape(array.shape)


FORMS = pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        read_only,
        unaligned,
        np.ma.array,
        lambda a: np.asfortranarray(a, float),
        lambda a: a[::-1].astype(float)[::-1],
        lambda a: np.repeat(a.astype(float), 3, axis=1)[:, ::3],
        lambda a: memoryview(a.astype(float)),
        *(lambda a, dtype=dtype: a.astype(dtype) for dtype in ("i8", "u1", ">f8", "f2", "f4", "g", object)),
    ],
)


@FORMS
def test_points_and_coefficients_in_any_form(form):
    op = st.plan(KERNEL, form(WHOLE), WHOLE.astype(float))
    result = op @ form(WHOLE)
    assert result.dtype == np.float64 and relative_error(result, EXACT @ WHOLE) < 1e-6


def test_the_precision_follows_the_points():
    single = WHOLE.astype(np.float32)
    for targets, sources, options, dtype in [
        (single, single, {}, np.float32),
        (single, WHOLE, {}, np.float32),
        (single, st.grid([0, 0], 1, 3), {}, np.float32),
        (WHOLE, WHOLE, {}, np.float64),
        (single, single, {"dtype": float}, np.float64),
        (WHOLE, WHOLE, {"dtype": "float32"}, np.float32),
    ]:
        op = st.plan(KERNEL, targets, sources, **options)
        assert op.dtype == dtype == (op @ np.ones(op.shape[1])).dtype


def test_a_real_operator_takes_complex_numbers():
    op = st.plan(KERNEL, WHOLE, WHOLE)
    for f in (
        coefficients(30, dtype=complex),
        coefficients(30, 3, dtype=complex),
        coefficients(3, 30, dtype=complex).T,
    ):
        assert relative_error(op @ f, EXACT @ f) < 1e-6


def test_empty_sides_and_no_columns():
    none = np.empty((0, 2))
    assert (st.plan(KERNEL, none, WHOLE) @ np.ones(30)).shape == (0,)
    np.testing.assert_array_equal(st.plan(KERNEL, WHOLE, none) @ [], np.zeros(30))
    assert (st.plan(KERNEL, WHOLE, WHOLE) @ np.empty((30, 0))).shape == (30, 0)


def test_later_writes_to_the_points_reach_no_operator():
    points = WHOLE.astype(float)
    op = st.plan(KERNEL, points, points)
    points[:] = np.nan
    assert_applies(op, EXACT, 1e-6)


def test_apply_writes_into_any_storage():
    op, f = st.plan(KERNEL, WHOLE, WHOLE), coefficients(30)
    for u in (np.empty(30), np.empty(60)[::2], np.empty(30, complex)):
        op.apply(f, u)
        np.testing.assert_array_equal(u, op @ f)
    op.apply(f, f)
    np.testing.assert_array_equal(f, u)
    for bad in (np.empty(31), np.empty(30, int), read_only(f), [0] * 30):
        with pytest.raises(st.input_error, match="^u "):
            op.apply(f, bad)


def test_arrays_of_the_operator_s_type_are_not_copied():
    op, f, u = st.identity(10**6), read_only(np.ones(10**6)), np.empty(10**6)
    tracemalloc.start()
    op.apply(f, u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < f.nbytes / 100 and (u == 1).all()


@pytest.mark.parametrize(
    "sources, message",
    [
        ([[0, 1], [2, np.nan]], r"sources\[1\].*nan"),
        ([[0, 1], [2]], "sources is no array of numbers"),
        ([["a", "b"]], "sources must hold numbers"),
        (None, "sources must hold numbers"),
        (3.0, r"sources has shape \(\)"),
        (np.ones((2, 2, 2)), r"sources has shape \(2, 2, 2\)"),
        (np.ones((2, 0)), r"sources has shape \(2, 0\)"),
        (np.ones((2, 5000)), "dim from 1 to 1024"),
        (np.ones((4, 3)), "x has 2 axes and y 3"),
        (np.ones((4, 2), complex), "sources must be real"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), "sources has masked entries"),
        (st.with_data(WHOLE, np.ones(29)), "sources.*29"),
        (st.grid([0, np.inf], 1, 2), "sources"),
        (st.grid([0, 0], 1, 2**40), "sources"),
    ],
)
def test_bad_points_are_named(sources, message):
    with pytest.raises(st.input_error, match=message):
        st.plan(KERNEL, WHOLE, sources)


EPOCH = 1_700_000_000_000_000_000
NANOSECONDS = EPOCH + 100 * np.arange(3)
WIDE = pytest.mark.skipif(np.finfo(np.longdouble).eps == 2**-52, reason="long double is double here")


@pytest.mark.parametrize(
    "values",
    [
        NANOSECONDS,
        -NANOSECONDS,
        NANOSECONDS.tolist(),
        NANOSECONDS.astype(object),
        [0.5, EPOCH + 1, 2],
        [0.5, NANOSECONDS[1], 2],
        [0, 10**30, 2],
        [0, Fraction(1, 3), 2],
        np.array([0, 2**53 + 1, 2]),
        np.array([0, 2**63 - 1, 2]),
        np.array([0, 2**64 - 1, 2], np.uint64),
        pytest.param(NANOSECONDS.astype(np.longdouble), marks=WIDE),
        pytest.param(np.arange(3, dtype=np.longdouble) / 3, marks=WIDE),
    ],
)
def test_points_and_data_are_never_rounded(values):
    exact = [0, 1, 2]
    for name, call in [
        ("sources", lambda: st.plan(KERNEL, exact, values)),
        ("the data of targets", lambda: st.plan(st.x_data, st.with_data(exact, values), exact)),
        ("exponents", lambda: st.powers([0.5], values)),
        ("w", lambda: st.complex_exponential([1j], values)),
        ("nodes", lambda: st.nhcfft(st.hyperbolic_cross(1, 2), values)),
        ("source", lambda: KERNEL(exact, values)),
        ("the grid's first", lambda: st.grid(values, 1, 1)),
    ]:
        with pytest.raises(st.input_error, match=rf"^{name}\[1\] has the number .* cannot hold exactly"):
            call()


def test_times_and_grids_of_integers_are_never_rounded():
    with pytest.raises(st.input_error, match="targets must hold numbers.*one origin"):
        st.plan(KERNEL, NANOSECONDS.astype("datetime64[ns]"), [0])
    for first, step, count in [(EPOCH, 100, 65), (2**53 - 10, 1, 13), (-(2**53) - 10, 1, 100)]:
        with pytest.raises(st.input_error, match="axis 0 of the grid.*cannot hold exactly"):
            st.grid(first, step, count)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_large_integers_that_float64_holds_are_taken(dtype):
    k = np.arange(30)
    exact = np.exp(-abs(k[:, None] - k) / 8)
    for first, step in [(EPOCH, 256), (2**53 - 29, 1), (2**30, 1)]:
        kernel, stamps = st.exp(-abs(st.x - st.y) / (8 * step)), first + step * k
        for points in (stamps, stamps.astype(np.longdouble), [float(first), *stamps[1:]], st.grid(first, step, 30)):
            assert_applies(st.plan(kernel, points, points, dtype=dtype, tolerance=1e-4), exact, 1e-4)


def test_masks_are_never_dropped():
    op, masked = st.plan(KERNEL, WHOLE, WHOLE), np.ma.masked_equal(WHOLE.astype(float), WHOLE[3, 1])
    for call in [
        lambda: st.plan(KERNEL, list(masked), WHOLE),
        lambda: st.plan(KERNEL, [tuple(row) for row in masked], WHOLE),
        lambda: st.plan(KERNEL, WHOLE, st.with_data(WHOLE, list(masked))),
        lambda: op @ list(masked),
        lambda: op @ list(masked[:, 1]),
        lambda: list(masked.T) @ op,
        lambda: op.apply(WHOLE, masked),
        lambda: st.x + masked[3],
    ]:
        with pytest.raises(st.input_error, match="has masked entries"):
            call()
    u = np.ma.zeros((30, 2))
    op.apply(list(np.ma.array(WHOLE, mask=False)), u)
    assert relative_error(u.filled(np.nan), EXACT @ WHOLE) < 1e-6


def test_points_that_do_not_fit_in_memory_are_not_read():
    with pytest.raises(st.memory_error, match="targets"):
        st.plan(KERNEL, np.broadcast_to(0.0, (10**9, 2)), WHOLE, memory_limit=1e8)


def test_bad_grids_are_named():
    with pytest.raises(st.input_error, match="one number for each of its axes"):
        st.grid([0, 0], [1, 1, 1], 4)
    with pytest.raises(st.input_error, match=r"count\[1\] must be 0 or more"):
        st.grid(0, 1, [3, -1])


@pytest.mark.parametrize(
    "f, message",
    [
        (np.ones(29), r"f has shape \(29,\), but an operator with 30 columns"),
        (np.ones((30, 2, 2)), r"f has shape \(30, 2, 2\)"),
        (["a"] * 30, "f must hold numbers"),
        (2, "for a multiple, write"),
        (sparse.coo_array(np.ones(30)), "f is sparse"),
    ],
)
def test_bad_coefficients_are_named(f, message):
    with pytest.raises(st.input_error, match=message):
        st.plan(KERNEL, WHOLE, uniform(30, 2)) @ f


@pytest.mark.parametrize("room", [1, 3])
def test_copies_keep_the_memory_limit(room):
    rng = np.random.default_rng(2)
    targets, sources = rng.random((20, 2)), rng.random((20000, 2))
    needed = st.plan(KERNEL, targets, sources, engine="direct").report().memory_bytes
    spare = room * 240_000
    op = st.plan(KERNEL, targets, sources, engine="direct", memory_limit=needed + spare)
    f = np.asfortranarray(rng.random((20000, 8)) + 1j * rng.random((20000, 8)))
    tracemalloc.start()
    u = op @ f
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < spare
    assert relative_error(u, np.exp(-distances(targets, sources) / 8) @ f) < 1e-13


@pytest.mark.parametrize("size", [1e38, 1e50])
def test_overflow_is_an_error(size):
    op = st.plan(KERNEL, WHOLE.astype(np.float32), WHOLE.astype(np.float32))
    with pytest.raises(st.input_error, match="overflows float"):
        op @ np.full(30, size)
