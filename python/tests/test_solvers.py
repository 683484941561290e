import pickle

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, grid_points, relative_error, uniform, waves

import swallowtail as st

POINTS = uniform(500, 2)
covariance = st.plan(st.matern(0.5, 0.3), POINTS, POINTS, tolerance=1e-10)
COVARIANCE = np.exp(-distances(POINTS, POINTS) / 0.3)
MODES = st.grid([-4, -5], 1, [8, 10])
fourier = st.plan(st.fourier(), POINTS, MODES, tolerance=1e-11, engine="gridding")
FOURIER = waves(POINTS, grid_points(MODES))
WEIGHTS = uniform(500, 1, 3, 0.5, 2)[:, 0]


@pytest.mark.parametrize("diagonal", [0.1, WEIGHTS])
def test_factorize(diagonal):
    exact = COVARIANCE + np.diag(np.broadcast_to(diagonal, 500))
    factors = st.factorize(covariance, diagonal, tolerance=1e-8)
    for b in (coefficients(500), coefficients(500, 2, dtype=complex)):
        assert relative_error(exact @ factors.solve(b), b) <= 1e-8
    assert factors.report().iterations > 0 and factors.report().residual <= 1e-8
    assert factors.log_determinant() == pytest.approx(np.linalg.slogdet(exact)[1], abs=0.05)
    assert_applies(factors.inverse() @ covariance, np.linalg.solve(exact, COVARIANCE), 1e-5)


def test_solve():
    b = coefficients(500, 2)
    x = st.solve(st.diagonal(WEIGHTS) @ covariance + 5j * st.identity(500), b, tolerance=1e-8)
    assert relative_error(WEIGHTS[:, None] * COVARIANCE @ x + 5j * x, b) <= 1e-8


def test_least_squares_and_gram():
    b, normal = coefficients(500), FOURIER.conj().T * WEIGHTS @ FOURIER
    x = st.least_squares(fourier, b, weights=WEIGHTS, ridge=3, tolerance=1e-9)
    assert relative_error(normal @ x + 3 * x, FOURIER.conj().T @ (WEIGHTS * b)) <= 1e-9
    assert_applies(st.gram(fourier, WEIGHTS), normal, 1e-6)
    assert_applies(st.gram(covariance, 1j * WEIGHTS), COVARIANCE * (1j * WEIGHTS) @ COVARIANCE, 1e-6)


def test_a_solve_that_falls_short_gives_its_residual():
    with pytest.raises(ArithmeticError, match="max_iterations") as caught:
        st.solve(covariance, coefficients(500), max_iterations=2)
    assert isinstance(caught.value, st.convergence_error) and 1e-6 < caught.value.residual() < 1
    assert pickle.loads(pickle.dumps(caught.value)).residual() == caught.value.residual()


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: st.factorize(covariance, -5).solve(WEIGHTS), "positive definite"),
        (lambda: st.factorize(covariance, [1, 2]), "diagonal"),
        (lambda: st.factorize(covariance, np.nan), r"diagonal\[0\] is not finite"),
        (lambda: st.factorize(COVARIANCE), "needs an operator"),
        (lambda: st.factorize(fourier), "the same points"),
        (lambda: st.factorize(covariance, 1).log_determinant(0), "must be positive"),
        (lambda: st.solve(fourier, WEIGHTS), "square"),
        (lambda: st.solve(covariance, [1, 2]), r"b has shape \(2,\)"),
        (lambda: st.solve(covariance, WEIGHTS * np.inf), "b is not finite: its row 0"),
        (lambda: st.least_squares(fourier, WEIGHTS, weights=-WEIGHTS), r"weights\[0\] is negative"),
        (lambda: st.least_squares(fourier, WEIGHTS, weights=[1]), "weights"),
        (lambda: st.least_squares(fourier, WEIGHTS, ridge=-1), "ridge"),
        (lambda: st.gram(fourier, [1]), "1 weights, but the operator has 500 rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(st.input_error, match=message):
        call()
