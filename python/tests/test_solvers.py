import pickle

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, grid_points, relative_error, uniform, waves
from scipy.sparse import csr_array, diags_array, random_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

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


def test_a_solve_goes_on_from_where_it_stopped():
    b = coefficients(500, 2, dtype=complex)
    shifted = covariance + st.identity(500)
    for solver, op in ((st.solve, shifted), (st.least_squares, fourier)):
        with pytest.raises(st.convergence_error) as caught:
            solver(op, b, max_iterations=8, tolerance=1e-9)
        early, late = pickle.loads(pickle.dumps(caught.value)).solution(), solver(op, b, tolerance=1e-9)
        assert 1e-9 < relative_error(early, late) < 0.9
        assert relative_error(solver(op, b, initial_guess=early, tolerance=1e-9), late) < 1e-6
        assert np.array_equal(solver(op, b, initial_guess=late, max_iterations=1), late)
    factors = st.factorize(covariance, 1)
    assert relative_error(shifted @ factors.solve(b, initial_guess=factors.solve(b)), b) < 1e-6
    assert factors.report().iterations == 0


def test_a_preconditioner_of_any_kind_saves_iterations():
    b, matrix = coefficients(500), COVARIANCE + np.diag(1e-3 * WEIGHTS)
    op, near_inverse = covariance + diags_array(1e-3 * WEIGHTS), np.linalg.inv(COVARIANCE + 1e-3 * np.eye(500))
    by_vectors = LinearOperator((500, 500), lambda v: near_inverse @ v, dtype=float)
    with pytest.raises(st.convergence_error):
        st.solve(op, b, max_iterations=15)
    for each in (near_inverse, csr_array(near_inverse), by_vectors, st.factorize(covariance, 1e-3).inverse()):
        assert relative_error(matrix @ st.solve(op, b, preconditioner=each, max_iterations=15), b) < 2e-6
    inverse = np.linalg.inv(FOURIER.conj().T @ FOURIER)
    fit = st.least_squares(fourier, b, preconditioner=inverse, max_iterations=3)
    assert relative_error(fit, inverse @ FOURIER.conj().T @ b) < 1e-5


def test_scipys_and_numpys_matrices_join_ours():
    near = random_array((500, 500), density=0.01, dtype=complex, rng=1)
    exact = near.toarray()
    for other in (near, near.tocsc(), aslinearoperator(near), st.sparse(near)):
        assert_applies(covariance + other, COVARIANCE + exact, 1e-9)
        assert_applies(other - covariance, exact - COVARIANCE, 1e-9)
        assert_applies(covariance @ other, COVARIANCE @ exact, 1e-9)
        assert_applies(other @ covariance, exact @ COVARIANCE, 1e-9)
    assert_applies(exact + covariance, COVARIANCE + exact, 1e-9)
    assert_applies(pickle.loads(pickle.dumps(covariance - near)), COVARIANCE - exact, 1e-9)
    b, matrix = coefficients(500), 10 * np.eye(500) + exact
    for other in (matrix, csr_array(matrix), aslinearoperator(matrix)):
        assert relative_error(matrix @ st.solve(other, b), b) < 1e-6


def test_blocks_solve_a_system_with_a_constraint():
    ones, b = np.ones((500, 1)), coefficients(501)
    op = st.blocks([[covariance + st.identity(500), ones], [csr_array(ones.T), None]])
    matrix = np.block([[COVARIANCE + np.eye(500), ones], [ones.T, np.zeros((1, 1))]])
    assert_applies(pickle.loads(pickle.dumps(op)), matrix, 1e-9)
    assert relative_error(matrix @ st.solve(op, b), b) < 2e-6
    assert_applies(st.blocks([[fourier, covariance]]), np.hstack([FOURIER, COVARIANCE]), 1e-9)


def test_an_exception_in_a_users_operator_reaches_the_caller():
    def fail(_):
        raise KeyError("mine")

    with pytest.raises(KeyError, match="mine"):
        st.solve(covariance, WEIGHTS, preconditioner=LinearOperator((500, 500), fail, dtype=float))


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
        (lambda: st.solve(covariance, WEIGHTS, preconditioner=np.eye(3)), "preconditioner is 3 by 3"),
        (lambda: st.solve(covariance, WEIGHTS, initial_guess=WEIGHTS * np.nan), "initial_guess is not finite"),
        (lambda: covariance + csr_array(np.diag(WEIGHTS * np.nan)), r"not finite: its entry \[0, 0\]"),
        (lambda: st.blocks([[covariance, np.eye(3)]]), "500"),
        (lambda: st.blocks([[covariance, None]]), "no size"),
        (lambda: st.gram(fourier, [1]), "1 weights, but the operator has 500 rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(st.input_error, match=message):
        call()
