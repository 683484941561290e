import pickle

import numpy as np
import pytest

import swallowtail as st
from swallowtail import x, y

r = st.norm(x - y)

KERNELS = {
    **{f"matern {nu}": lambda p, nu=nu: st.matern(nu, p) for nu in (0.3, 0.5, 0.8, 1, 1.5, 2.5, 3.2)},
    **{f"two lengths {nu}": lambda p, nu=nu: st.matern(nu, [0.4, p]) for nu in (0.5, 1, 1.5)},
    "gaussian": st.gaussian,
    "gaussian with two lengths": lambda p: st.gaussian([p, 2 * p]),
    "twice": lambda p: p * st.exp(-r / p),
    "exponent": lambda p: st.exp(-(r**p)),
    "base": lambda p: st.exp(-((r / p) ** 0.7)),
    "softened": lambda p: 1 / st.sqrt(r**2 + p**2),
    "wave": lambda p: st.zero_on_diagonal(st.cis2pi(p * r) / r),
    "fourier": st.fourier,
    "compact": lambda p: st.where(r < p, (1 - r / p) ** 4 * (1 + 4 * r / p), 0),
    "hessian": lambda p: st.grad_y(st.grad_x(st.matern(2.5, [p, 0.4]))),
    "own code": lambda p: p**2 * st.custom_simd(lambda a, b: a[0] * b[1]),
}


@pytest.mark.parametrize("name", KERNELS)
def test_a_derivative_is_the_limit_of_differences_on_the_diagonal_too(name):
    make, value, step = KERNELS[name], 0.7, 1e-5
    targets, sources = np.random.default_rng(1).random((2, 40, 2))
    sources[:5] = targets[:5]

    def values(kernel):
        return st.pairwise(kernel, targets, sources)

    p = st.parameter(value)
    np.testing.assert_allclose(values(make(p)), values(make(value)), rtol=1e-12, atol=1e-13)
    expected = (values(make(value + step)) - values(make(value - step))) / (2 * step)
    np.testing.assert_allclose(values(st.derivative(make(p), p)), expected, atol=1e-7 * abs(expected).max())


def test_derivatives_by_parameters_and_by_points_commute():
    p = st.parameter(0.7)
    kernel = st.matern(2.5, [p, 0.4])
    first = st.derivative(st.grad_y(st.grad_x(kernel)), p)
    last = st.grad_y(st.grad_x(st.derivative(kernel, p)))
    for source in ([0.1, 0.2], [0.3, 0.5]):
        np.testing.assert_allclose(last([0.1, 0.2], source), first([0.1, 0.2], source), atol=1e-10)


def test_parameters_with_one_value_are_two_and_stay_so_in_a_pickle():
    a, b = st.parameter(2), st.parameter(2)
    kernel = pickle.loads(pickle.dumps(a * b**2 * x))
    loaded = pickle.loads(pickle.dumps(b))
    assert loaded.value == 2
    assert st.derivative(kernel, a)(1, 0) == 4
    assert st.derivative(kernel, loaded)(1, 0) == 8
    assert st.derivative(st.derivative(kernel, b), b)(1, 0) == 4
    assert st.derivative(kernel, st.parameter(2))(1, 0) == 0


def test_a_derivative_is_a_fast_sum():
    points = np.random.default_rng(2).random((5000, 2))
    f = np.random.default_rng(3).standard_normal(len(points))
    length = st.parameter(0.3)
    op = st.plan(st.derivative(st.matern(1.5, [length, 0.2]), length), points, points, engine="hmatrix")
    gaps = (points[:50, None] - points) / [0.3, 0.2]
    exact = 3 * gaps[..., 0] ** 2 / 0.3 * np.exp(-np.sqrt(3) * np.linalg.norm(gaps, axis=2)) @ f
    assert op.report().direct_share < 0.2
    assert np.linalg.norm((op @ f)[:50] - exact) < 1e-6 * np.linalg.norm(exact)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: st.parameter(np.nan), "finite"),
        (lambda: st.derivative(r, 0.3), "st.parameter"),
        (lambda: st.matern(1.5, st.parameter(-1)), "positive"),
        (lambda: st.gaussian([1, st.parameter(0)]), "positive"),
        (lambda: st.gaussian(1 + x[0]), "not x or y"),
        (lambda: st.matern(st.parameter(1.5), 1), "order"),
    ],
)
def test_misused_parameters_are_refused(call, cause):
    with pytest.raises(st.input_error, match=cause):
        call()
