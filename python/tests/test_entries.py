import pickle
from functools import partial

import numpy as np
import pytest
import scipy.special
from reference import assert_applies, coefficients, distances, relative_error, uniform

import swallowtail as st


def block_of(matrix, rows, columns):
    assert rows.dtype.kind == columns.dtype.kind == "i"
    return matrix[np.ix_(rows, columns)]


def entries_of(matrix):
    return st.entries(partial(block_of, matrix), dtype=complex if matrix.dtype.kind == "c" else float)


@pytest.mark.parametrize("method", ["direct", "low_rank", "h2_matrix", "skeleton_butterfly"])
def test_entries_are_asked_for_in_blocks_and_then_stored(method):
    a, b = uniform(900, 1), uniform(700, 1, 2)
    matrix = np.exp(2j * np.pi * (200 if method == "skeleton_butterfly" else 1) * np.hypot(1, a + b.T))
    sizes = []

    def counted(rows, columns):
        sizes.append(len(rows) * len(columns))
        return block_of(matrix, rows, columns)

    op = st.plan(st.entries(counted, dtype=complex), a, b, method=method)
    assert op.report().method == method
    assert np.mean(sizes) > 300
    sizes.clear()
    assert_applies(op, matrix, 1e-6)
    assert not sizes


def test_entries_pickle_and_factorize():
    points = uniform(600, 2)
    matrix = np.exp(-distances(points, points))
    op = pickle.loads(pickle.dumps(st.plan(2 * entries_of(matrix), points, points)))
    f = coefficients(600)
    assert relative_error((2 * matrix + np.eye(600)) @ st.factorize(op, 1.0).solve(f), f) < 1e-5


def test_a_matrix_of_entries():
    points = uniform(800, 1)
    first, second = np.exp(-distances(points, points)), 1 / (1 + points + 2 * points.T)
    for method in ("direct", "h2_matrix"):
        op = st.plan(st.stack(entries_of(first), entries_of(second)), points, points, method=method)
        assert_applies(op, np.stack([first, second], axis=1).reshape(1600, 800), 1e-6)


def test_misuse_of_entries():
    points = uniform(50, 1)
    with pytest.raises(st.input_error, match="np.ix_"):
        st.plan(st.entries(lambda rows, columns: rows + 0.0), points, points)
    with pytest.raises(st.input_error, match="dtype=complex"):
        st.plan(st.entries(lambda rows, columns: 1j * np.add.outer(rows, columns)), points, points)
    with pytest.raises(st.input_error, match="indices"):
        entries_of(np.eye(50))(0.5, 0.5)
    with pytest.raises(IndexError):
        st.plan(entries_of(np.eye(40)), points, points)


def test_polynomials_are_scaled_as_in_scipy():
    nodes, degrees = np.r_[-1, 1, uniform(200, 1, low=-1)[:, 0]], np.arange(600)
    for op, exact in [
        (st.legendre(nodes, 600, tolerance=1e-9), scipy.special.eval_legendre(degrees, nodes[:, None])),
        (
            st.jacobi(nodes, 600, 2.5, -0.3, tolerance=1e-9),
            scipy.special.eval_jacobi(degrees, 2.5, -0.3, nodes[:, None]),
        ),
    ]:
        assert op.report().direct_share < 0.1
        assert_applies(pickle.loads(pickle.dumps(op)), exact, 1e-9)
    assert st.legendre(nodes.astype(np.float32), 5).dtype == np.float32
    with pytest.raises(st.input_error, match="alpha"):
        st.jacobi(nodes, 5, -1, 0)


def test_options_hold_for_the_summand_or_the_factor_that_has_them():
    points = uniform(1500, 1)
    gaps, waves = distances(points, points), np.exp(2j * np.pi * 40 * points @ points.T)
    matrix = 1 / (1 + gaps)
    given, f = entries_of(matrix).with_options(method="h2_matrix"), coefficients(1500)
    for kernel, exact, other in [
        (given + st.exp(-st.norm(st.x - st.y)).with_options(method="fmm"), matrix + np.exp(-gaps), None),
        (given + st.exp(-st.x * st.y).with_options(order=12), matrix + np.exp(-points @ points.T), None),
        (given * st.fourier(1 / 40).with_options(method="fourier_butterfly"), matrix * waves, "fourier_butterfly"),
    ]:
        op = st.plan(kernel, points, points)
        assert relative_error(op @ f, exact @ f) < 1e-6
        assert op.report().direct_share < 0.8
        assert other is None or op.report().method == other
