"""Each stated error of a factorization, against dense Cholesky factorisations."""

import pickle

import numpy as np
import pytest
from reference import coefficients, distances, uniform
from scipy.linalg import cho_factor, cho_solve, solve_triangular

import swallowtail as st
from swallowtail import x, y

ROWS = 1500
# Up to 384 rows are always factorised densely. For 1,500 that takes 24 MB, so this limit pins the iterative methods.
NO_DENSE = 23e6

KERNELS = {
    "rough": (lambda length: st.matern(0.5, length), lambda t: np.exp(-t)),
    "middling": (lambda length: st.matern(1.5, length), lambda t: (1 + 3**0.5 * t) * np.exp(-(3**0.5) * t)),
    "smooth": (st.gaussian, lambda t: np.exp(-(t**2) / 2)),
}

# Each has the kernel, the dimension, the length and the noise.
CASES = [
    ("rough", 1, 0.3, 1e-8),
    ("rough", 2, 0.3, 10.0),
    ("rough", 3, 0.5, 1e-3),
    ("middling", 1, 0.01, 0.1),
    ("middling", 2, 0.2, 1e-6),
    ("middling", 3, 0.3, 0.1),
    ("smooth", 1, 0.05, 1e-6),
    ("smooth", 2, 0.1, 1e-2),
]


class Process:
    """Data with a gap and repeated points. New points lie on the data, between them, in the gap and outside."""

    def __init__(self, name, dim, length, noise, is_dense):
        self.rows = 380 if is_dense else ROWS
        points = uniform(2 * ROWS, dim)
        self.points = points[np.abs(points - 0.5).max(axis=1) > 0.15][: self.rows]
        self.points[:50] = self.points[50:100]
        self.new = np.concatenate([self.points[40:60], uniform(180, dim, 2, -0.1, 1.1)])
        self.variance, self.length, self.noise = st.parameter(2.0), st.parameter(length), noise
        make, self.profile = KERNELS[name]
        self.plan = st.plan(self.variance * make(self.length), self.points, self.points)
        self.cov = st.factorize(self.plan, noise, memory_limit=None if is_dense else NO_DENSE, threads=1)
        assert ("dense" in self.cov.report().method) == is_dense
        self.matrix = self.kernel(self.points, self.points) + noise * np.eye(self.rows)
        self.lower = np.linalg.cholesky(self.matrix)
        self.values = self.lower @ coefficients(self.rows)
        self.across = solve_triangular(self.lower, self.kernel(self.points, self.new), lower=True)

    def kernel(self, a, b, length=None):
        return 2 * self.profile(distances(a, b) / (length or self.length.value))


@pytest.fixture(
    scope="module", params=[(case, False) for case in CASES] + [(CASES[2], True), (CASES[6], True)], ids=str
)
def process(request):
    return Process(*request.param[0], request.param[1])


def test_the_likelihood(process):
    whitened = solve_triangular(process.lower, process.values, lower=True)
    exact = -whitened @ whitened / 2 - np.log(process.lower.diagonal()).sum() - process.rows / 2 * np.log(2 * np.pi)
    assert process.cov.log_likelihood(process.values, 1) == pytest.approx(exact, abs=1)


def test_the_gradient(process):
    inverse = cho_solve((process.lower, True), np.eye(process.rows))
    weights = inverse @ process.values
    length, points = process.length.value, process.points
    by_logarithms = [
        process.kernel(points, points),
        process.kernel(points, points, length * (1 + 1e-20j)).imag / 1e-20,
        process.noise * np.eye(process.rows),
    ]
    exact = [(weights @ each @ weights - np.sum(inverse * each)) / 2 for each in by_logarithms]
    found = process.cov.log_likelihood_gradient(process.values, process.variance, process.length)
    assert found * [2, length, process.noise] == pytest.approx(exact, abs=0.1 * process.rows**0.5)


def test_variances(process):
    exact = 2 - np.sum(process.across**2, axis=0)
    assert process.cov.variances(process.new) == pytest.approx(exact, rel=0.02)
    assert process.cov.variances(process.new[::25], 1e-3) == pytest.approx(exact[::25], rel=1e-3)


def assert_white(whitened):
    """The mean square of each band of rows, and the mean product of neighbouring draws, within five deviations."""
    for band in np.array_split(whitened, min(4, len(whitened))):
        assert np.mean(np.abs(band) ** 2) == pytest.approx(1, abs=5 * np.sqrt(2 / band.size))
    assert abs(np.mean(whitened[:, 1:] * whitened[:, :-1].conj())) < 5 / np.sqrt(whitened[:, 1:].size)


def test_samples(process):
    draws = process.cov.sample(8, 1)
    assert draws.shape == (process.rows, 8)
    assert_white(solve_triangular(process.lower, draws, lower=True))


def test_conditional_samples(process):
    mean = process.across.T @ solve_triangular(process.lower, process.values, lower=True)
    variances, modes = np.linalg.eigh(process.kernel(process.new, process.new) - process.across.T @ process.across)
    deviations = np.sqrt(2 - np.sum(process.across**2, axis=0))
    # Up to a thousandth of each point's variance may be missing, which hides the smallest modes.
    seen = variances > 0.05 * deviations**2 @ modes**2
    draws = process.cov.simulate(process.values, process.new, 16, 1)
    assert np.abs((draws - mean[:, None]) / deviations[:, None]).max() < 5
    assert_white((modes.T @ (draws - mean[:, None]))[seen] / np.sqrt(variances[seen, None]))


def test_random_results_repeat_for_a_seed_and_through_a_pickle():
    process = Process(*CASES[1], False)
    cov, loaded = process.cov, pickle.loads(pickle.dumps(process.cov))
    assert np.allclose(cov.sample(2, 5), loaded.sample(3, 5)[:, :2], atol=1e-4)
    assert not np.allclose(cov.sample(1, 5), cov.sample(1, 6), atol=1)
    arguments = process.values, process.new[:5], 2, 5
    assert np.array_equal(cov.simulate(*arguments), cov.simulate(*arguments))
    assert np.allclose(
        cov.log_likelihood_gradient(process.values, process.length),
        loaded.log_likelihood_gradient(process.values, process.length),
    )


@pytest.mark.parametrize("limit", [None, NO_DENSE])
def test_a_complex_process_is_circularly_symmetric(limit):
    points, new, length = uniform(ROWS // 2, 1, high=20), uniform(70, 1, 2, high=21), st.parameter(1.0)

    def kernel(a, b):
        return np.exp(-distances(a, b) + 2j * np.pi * (a - b.T))

    op = st.plan(st.matern(0.5, length) * st.cis2pi(x - y), points, points)
    cov = st.factorize(op, 0.1, memory_limit=limit)
    matrix = kernel(points, points) + 0.1 * np.eye(len(points))
    lower, inverse = np.linalg.cholesky(matrix), np.linalg.inv(matrix)
    values = lower @ coefficients(len(points), dtype=complex)
    weights, change = inverse @ values, kernel(points, points) * distances(points, points)
    exact = -np.vdot(values, weights).real - np.linalg.slogdet(np.pi * matrix)[1]
    assert cov.log_likelihood(values, 1) == pytest.approx(exact, abs=1)
    by_length = np.vdot(weights, change @ weights).real - np.sum(inverse.T * change).real
    assert cov.log_likelihood_gradient(values, length)[0] == pytest.approx(by_length, abs=0.1 * len(points) ** 0.5)
    across = kernel(points, new)
    assert cov.variances(new) == pytest.approx(1 - np.sum(across.conj() * (inverse @ across), axis=0).real, rel=0.02)
    assert_white(solve_triangular(lower, cov.sample(4, 1), lower=True))


def test_a_plan_too_loose_for_its_noise_is_made_again():
    points = uniform(ROWS, 2)
    loose = st.plan(st.matern(1.5, 0.3), points, points, tolerance=1e-2, engine="hmatrix")
    cov = st.factorize(loose, 1e-7, memory_limit=NO_DENSE)
    matrix = KERNELS["middling"][1](distances(points, points) / 0.3) + 1e-7 * np.eye(ROWS)
    b = coefficients(ROWS)
    exact = cho_solve(cho_factor(matrix), b)
    assert np.linalg.norm(cov.solve(b) - exact) < 1e-3 * np.linalg.norm(exact)
    assert 0 < cov.report().plan_tolerance < 1e-6 and cov.report().iterations < 100


def test_many_dimensions_take_the_dense_factor():
    points, b = uniform(800, 9), coefficients(800)
    cov = st.factorize(st.plan(st.gaussian(1.0), points, points), 1e-4)
    matrix = np.exp(-(distances(points, points) ** 2) / 2) + 1e-4 * np.eye(800)
    assert "dense" in cov.report().method
    assert np.linalg.norm(matrix @ cov.solve(b) - b) < 1e-5 * np.linalg.norm(b)
    assert cov.log_determinant() == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-6)


POINTS, LENGTH = uniform(100, 2), st.parameter(0.3)
VALUES = coefficients(100)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda cov: cov.variances(uniform(3, 3)), "3 coordinates, but the plan's points have 2"),
        (lambda cov: cov.variances([[0, np.nan]]), "new_points"),
        (lambda cov: cov.variances(POINTS, 0), "between 0 and 1"),
        (lambda cov: cov.sample(-1, 0), "count must be 0 or more"),
        (lambda cov: cov.simulate(VALUES[1:], POINTS, 1, 0), "99 values, but the operator has 100 rows"),
        (lambda cov: cov.log_likelihood(VALUES * 1j), "but the kernel is real"),
        (lambda cov: cov.log_likelihood(VALUES * np.inf), r"values\[0\] is not finite"),
        (lambda cov: cov.log_likelihood_gradient(VALUES, 0.3), "must be an st.parameter"),
        (lambda cov: cov.log_likelihood_gradient(VALUES, LENGTH, st.parameter(1)), r"parameters\[1\].*does not occur"),
        (lambda cov: cov.solve(VALUES, initial_guess=VALUES[1:]), r"initial_guess has shape \(99,\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(st.input_error, match=message):
        call(st.factorize(st.plan(st.matern(0.5, LENGTH), POINTS, POINTS), 0.1))


def test_nothing_asked_gives_nothing():
    cov = st.factorize(st.plan(st.matern(0.5, LENGTH), POINTS, POINTS), 0.1)
    assert cov.variances(POINTS[:0]).shape == (0,) and cov.sample(0, 1).shape == (100, 0)
    assert cov.simulate(VALUES, POINTS[:0], 2, 1).shape == (0, 2)


def test_too_many_draws_are_refused():
    with pytest.raises(st.memory_error, match="draws"):
        st.factorize(st.plan(st.matern(0.5, LENGTH), POINTS, POINTS), 0.1).sample(10**12, 1)
