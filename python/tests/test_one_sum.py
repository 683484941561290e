"""st.apply, Jacobians and traces."""

import tracemalloc

import numpy as np
import pytest

import swallowtail as st

r = st.norm(st.x - st.y)


@pytest.mark.parametrize("method", ["direct", "fmm"])
def test_one_sum_is_the_product_with_the_matrix(method):
    rng = np.random.default_rng(1)
    targets, sources, f = rng.random((900, 2)), rng.random((800, 4))[:, ::2], rng.standard_normal((800, 2))
    exact = np.exp(-np.linalg.norm(targets[:, None] - sources, axis=2)) @ f
    u = st.apply(st.exp(-r), targets, sources, f, method=method, tolerance=1e-8)
    assert np.linalg.norm(u - exact) < 1e-8 * np.linalg.norm(exact)
    assert st.apply(st.exp(-r), targets, sources, f[:, 0]).shape == (900,)


def test_one_sum_copies_no_points():
    sources, f = np.random.default_rng(2).random((200_000, 3)), np.ones(200_000)
    tracemalloc.start()
    st.apply(st.exp(-r), sources[:2], sources, f)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sources.nbytes / 4


def test_one_sum_names_bad_input():
    points = np.random.default_rng(3).random((10, 2))
    with pytest.raises(st.input_error, match=r"f has shape \(9,\)"):
        st.apply(st.exp(-r), points, points, np.ones(9))
    with pytest.raises(TypeError, match=r"st\.apply has no option"):
        st.apply(st.exp(-r), points, points, np.ones(10), tol=1e-3)
    points[7, 1] = np.nan
    with pytest.raises(st.input_error, match=r"targets\[7\]"):
        st.apply(st.exp(-r), points, points, np.ones(10))


def test_a_jacobian_has_a_row_for_each_component():
    field = st.stack(st.x[0] * st.x[1] * st.y[0], st.sin(st.x[1] * st.y[1]), st.y[0])
    np.testing.assert_allclose(st.grad_x(field)([2, 3], [5, 7]), [[15, 10], [0, 7 * np.cos(21)], [0, 0]])
    np.testing.assert_allclose(st.grad_y(field)([2, 3], [5, 7]), [[6, 0], [0, 3 * np.cos(21)], [1, 0]])


def test_the_trace_of_a_hessian_is_the_laplacian():
    yukawa = st.exp(-2 * r) / r
    pair = [0.1, 0.2, 0.3], [0.5, -0.1, 0.9]
    assert st.trace(st.grad_x(st.grad_x(yukawa)))(*pair) == pytest.approx(4 * yukawa(*pair), rel=1e-13)
    with pytest.raises(st.input_error, match="shapes do not fit"):
        st.trace(st.x)(*pair)
    with pytest.raises(st.input_error, match="no matrix"):
        st.grad_x(st.outer(st.x, st.y))(*pair)
