"""Options on factors, bases that keep coefficients, functions of one number, and the study."""

import io
import pickle

import numpy as np
import pytest
from scipy import special
from scipy.interpolate import interp1d

import swallowtail as st
from swallowtail import x, y

random = np.random.default_rng(30)
r = st.norm(x - y)


def error_of(op, matrix):
    f = random.standard_normal(matrix.shape[1])
    g = random.standard_normal(matrix.shape[0])
    pairs = (op @ f, matrix @ f), (op.H @ g, matrix.conj().T @ g)
    return max(np.linalg.norm(ours - exact) / np.linalg.norm(exact) for ours, exact in pairs)


class Legendre:
    name = "legendre"

    def __init__(self, order=0):
        self.order = order

    def interpolant(self, order, band):
        return Legendre(order)

    def nodes(self):
        return special.roots_legendre(self.order)[0] / 2

    def fit(self, values):
        return np.polynomial.legendre.legfit(2 * self.nodes(), values, self.order - 1)

    def sum(self, coefficients, t):
        return np.polynomial.legendre.legval(2 * t, coefficients, tensor=False)


def test_factors_and_summands_keep_their_options_through_a_pickle():
    t, s = random.uniform(0.01, 20, (2, 900))
    matrix = np.exp((2j * np.pi - 1) * np.outer(t, s)) + np.exp(-abs(t[:, None] - s))

    def kernel(order):
        wave = st.fourier().with_options(basis="lagrange", order=14, admissible=st.admissible.product(1))
        return wave * st.laplace().with_options(basis="monomial", order=order, admissible="origin") + st.exp(-r)

    op = pickle.loads(pickle.dumps(st.plan(kernel(10), t, s, tolerance=1e-9)))
    assert error_of(op, matrix) < 1e-7
    assert error_of(st.plan(kernel(2), t, s, tolerance=1e-9), matrix) > 1e-5
    assert repr(st.exp(-r).with_options(order=3)) == "exp(-norm(x - y)).with_options(order=3)"


@pytest.mark.parametrize(
    ("kernel", "words"),
    [
        (st.laplace().with_options(order=3).with_options(order=4), "conflict"),
        (st.exp(-r.with_options(order=3)), "a factor or a summand"),
        (st.fourier().with_options(engine="direct") * st.laplace(), "one factor"),
        (st.laplace().with_options(method="nufft") + st.exp(-r), "nufft cannot take"),
    ],
)
def test_options_that_cannot_apply_are_refused(kernel, words):
    with pytest.raises(st.input_error, match=words):
        st.plan(kernel, np.arange(1.0, 300), np.arange(1.0, 300))
    with pytest.raises(TypeError, match="tolerance"):
        kernel.with_options(tolerance=1e-3)


def test_a_basis_of_coefficients_runs_its_own_sums():
    points = random.random((700, 2)) * [1, 0.05]
    gaps = np.linalg.norm(points[:, None] - points, axis=2)
    assert error_of(st.plan(st.exp(-r), points, points, basis=Legendre(), order=5), np.exp(-gaps)) < 1e-4
    waves = np.exp(2j * np.pi * 20 * points @ points.T)
    assert error_of(st.plan(st.fourier(0.05), points, points, basis=Legendre(), order=12), waves) < 1e-8


def test_functions_and_ufuncs_take_formulas():
    t, s = random.random((2, 1200))
    gaps = abs(t[:, None] - s)
    op = pickle.loads(pickle.dumps(st.plan(special.dawsn(5 * r), t, s, method="fmm", tolerance=1e-9)))
    assert error_of(op, special.dawsn(5 * gaps)) < 1e-9
    slope = st.plan(st.grad_x(special.dawsn(x * y)), t, s, method="low_rank")
    assert error_of(slope, s * (1 - 2 * np.outer(t, s) * special.dawsn(np.outer(t, s)))) < 1e-6
    faddeeva = pickle.loads(pickle.dumps(st.function(special.wofz, "w")))
    assert error_of(st.plan(faddeeva(x - y), t, s, engine="hmatrix"), special.wofz(t[:, None] - s)) < 1e-6
    table = interp1d([0, 0.4, 1], [1, 0.5, 0.4])
    assert error_of(st.plan(st.function(table)(r), t, s, engine="hmatrix"), table(gaps)) < 1e-6
    with pytest.raises(st.input_error, match=r"root\(-1\) is not finite"):
        st.plan(st.function(np.sqrt, "root")(x - y), [1.0, 3.0], [2.0])
    with pytest.raises(ValueError, match="broadcast"):
        st.plan(st.function(lambda a: np.ones(2) + np.ones(3))(r), t, s)


def test_the_study_has_a_row_for_each_basis_and_order():
    points = random.random(600)
    table = st.study(st.exp(-r), points, points, bases=["chebyshev", Legendre()], orders=[3, 6])
    assert [(row.basis, row.order) for row in table.rows] == [(b, p) for b in ("chebyshev", "legendre") for p in (3, 6)]
    assert all(0 < row.entry_error < 2 * 5.8**-row.order for row in table.rows)
    assert pickle.loads(pickle.dumps(table)) == table
    csv = io.StringIO()
    table.write_csv(csv)
    assert float(csv.getvalue().splitlines()[1].split(",")[2]) == table.rows[0].entry_error
    assert table._repr_svg_().count("legendre") == 4
    with pytest.raises(st.input_error, match="41"):
        st.study(st.exp(-r), points, points, bases=["chebyshev"], orders=[41])
