import pickle
from functools import partial

import numpy as np
import pytest
from reference import (
    assert_applies,
    assert_rows,
    coefficients,
    distances,
    grid_points,
    inverse,
    relative_error,
    uniform,
    waves,
)
from scipy import special

import swallowtail as st
from swallowtail import x, y

r = st.norm(x - y)
PRECISIONS = pytest.mark.parametrize("dtype, tolerance", [(np.float64, 1e-8), (np.float32, 1e-3)])
SOME = slice(None, None, 97)


@PRECISIONS
@pytest.mark.parametrize("engine", ["gridding", "butterfly", "direct"])
def test_fourier_engines(engine, dtype, tolerance):
    points, modes = uniform(500, 2).astype(dtype), st.grid([-12, -10], 1, [24, 20])
    op = st.plan(st.fourier(), points, modes, engine=engine, tolerance=tolerance)
    assert (op.report().engine, op.dtype) == (engine, np.result_type(dtype, np.complex64))
    assert_applies(op, waves(points, grid_points(modes)), tolerance)


@PRECISIONS
@pytest.mark.parametrize("rule", [None, st.admissible.distance, st.admissible.distance(0.8)])
def test_smooth_kernels(rule, dtype, tolerance):
    points = uniform(6000, 2).astype(dtype)
    op = st.plan(
        st.zero_on_diagonal(st.exp(-2 * r) / r), points, points, engine="hmatrix", admissible=rule, tolerance=tolerance
    )
    assert (op.report().engine, op.dtype) == ("hmatrix", dtype)
    assert op.report().levels >= 4 and op.report().direct_share < 0.5 and op.report().proved
    d = distances(points[SOME].astype(float), points.astype(float))
    assert_rows(op, SOME, np.exp(-2 * d) * inverse(d), tolerance)


@pytest.mark.parametrize("basis", list(vars(st.basis)))
def test_every_basis(basis):
    a, b = uniform(600, 1), uniform(500, 1, 2, 0, 300)
    op = st.plan(
        st.fourier(), a, b, engine=st.engine.butterfly, basis=basis, admissible=st.admissible.product, tolerance=1e-5
    )
    assert op.report().engine == "butterfly"
    assert_applies(op, waves(a, b), 1e-5)


def problem_for(method):
    """A kernel, its points and its matrix."""
    a, b, lattice = uniform(1200, 2), uniform(1000, 2, 2), st.grid([0, 0], 1 / 32, [32, 32])
    if method in ("nufft", "fourier_butterfly"):
        return st.fourier(), a, 20 * b, waves(a, 20 * b)
    if method in ("phase_butterfly", "skeleton_butterfly"):
        a, b = a[:, :1], 400 * b[:, :1] + 100
        return (
            st.cis2pi((x + x * x / 4) * y + st.sin(x + y / 100)),
            a,
            b,
            waves(a + a * a / 4, b) * np.exp(2j * np.pi * np.sin(a + b.T / 100)),
        )
    if method == "ifgf":
        a, b = uniform(1200, 3), uniform(1000, 3, 2)
        return st.cis2pi(4 * r) / r, a, b, np.exp(8j * np.pi * distances(a, b)) / distances(a, b)
    if method == "fft_convolution":
        return st.exp(-r), lattice, lattice, np.exp(-distances(*[grid_points(lattice)] * 2))
    if method == "ewald":
        a, b = a[:300], b[:200]
        images = [distances(a, b + np.array([i, j])) for i in range(-3, 4) for j in range(-3, 4)]
        return st.exp(-8 * r), a, b, np.exp(-8 * np.array(images)).sum(axis=0)
    if method == "low_rank":
        return st.gaussian(2), a, b, np.exp(-(distances(a, b) ** 2) / 8)
    return st.exp(-r), a, b, np.exp(-distances(a, b))


@pytest.mark.parametrize("method", list(vars(st.method)))
def test_every_method_can_be_pinned_and_pickled(method):
    *problem, exact = problem_for(method)
    op = st.plan(*problem, method=method, tolerance=1e-4, periodic=[1, 1] if method == "ewald" else None)
    for each in (op, pickle.loads(pickle.dumps(op))):
        assert each.report().method == method
        assert_applies(each, exact, 1e-4)


def test_the_transforms_take_a_method():
    z, cross, nodes = np.exp(2j * np.pi * uniform(200, 1)[:, 0]), st.hyperbolic_cross(2, 5), uniform(200, 2)
    w = np.linspace(0, 40j, 150)
    for method in ("direct", "nufft"):
        for make, exact in [
            (partial(st.powers, z, np.arange(150)), z[:, None] ** np.arange(150)),
            (partial(st.complex_exponential, z.real, w), np.exp(np.outer(z.real, w))),
            (partial(st.nhcfft, cross, nodes), waves(nodes, cross.frequencies())),
        ]:
            op = pickle.loads(pickle.dumps(make(method=method)))
            assert op.report().method == method
            assert_applies(op, exact, 1e-6)
    for options in ({"method": "fmm"}, {"method": "nufft", "spline": True}, {"method": "nufft", "engine": "gridding"}):
        with pytest.raises(st.input_error, match="method"):
            st.nhcfft(cross, nodes, **options)


def test_a_report_has_an_offer_for_each_method_and_names_its_reductions():
    points = uniform(3000, 2)
    report = st.plan(st.exp(-r), points, points).report()
    offers = {each.method: each for each in report.offers}
    assert sorted(each.method for each in report.offers) == sorted(vars(st.method))
    assert offers["nufft"].refusal and not offers["direct"].refusal and not offers[report.method].refusal
    assert offers["direct"].apply_cycles > 3000**2 / 100 and offers["direct"].plan_cycles >= 0
    assert all(isinstance(each, st.offer) for each in report.offers) and report.reductions == []
    scaled = st.plan(st.fourier() * st.exp(x[0]) + st.fourier(3), points, 30 * points, method="nufft").report()
    assert scaled.reductions and all(isinstance(each, str) for each in scaled.reductions)
    assert pickle.loads(pickle.dumps([report, scaled])) == [report, scaled]


def test_an_order_stands_in_for_a_tolerance():
    a, b = uniform(900, 1, 1, 0, 30), uniform(800, 1, 2, 0, 30)
    f, exact = coefficients(800), np.exp(-a * b.T)
    ops = [st.plan(st.laplace(), a, b, order=order, admissible="origin", engine="hmatrix") for order in (3, 10)]
    assert [op.report().order for op in ops] == [3, 10]
    assert relative_error(ops[1] @ f, exact @ f) < 1e-6 < relative_error(ops[0] @ f, exact @ f) < 1e-1


def test_a_general_phase():
    a, b = uniform(700, 1), uniform(700, 1, 2, -200, 200)
    kernel = st.cis2pi(x * y + (3 + st.sin(6 * x)) / 8 * abs(y))
    op = st.plan(kernel, a, b, admissible=st.admissible.conic, tolerance=1e-4)
    assert "butterfly" in op.report().engine
    assert_applies(op, np.exp(2j * np.pi * (a * b.T + (3 + np.sin(6 * a)) / 8 * abs(b.T))), 1e-4)


def test_a_hankel_transform_is_recognised():
    a, b = uniform(20000, 1), uniform(20000, 1, 2, 0, 20000)
    op = st.plan(st.bessel_j(0, x * y), a, b, method="nufft")
    assert op.report().reductions and op.report().direct_share < 0.2
    assert_rows(op, slice(None, None, 997), special.j0(a[::997] * b.T), 1e-6)


def test_sides_of_different_dimensions():
    a, b = uniform(50, 2), uniform(40, 1, 2, 0, 9)
    assert_applies(
        st.plan(st.cis2pi(x[0] * y) * st.exp(-x[1] * y), a, b), waves(a[:, :1], b) * np.exp(-a[:, 1:] * b.T), 1e-6
    )


def test_a_double_layer_reads_its_normals():
    a, b, normals = uniform(300, 3), uniform(200, 3, 2), uniform(200, 3, 3)
    op = st.plan(st.dot(st.grad_y(1 / r), st.y_data), a, st.with_data(b, normals), engine="hmatrix")
    assert_applies(op, np.einsum("ijd,jd->ij", a[:, None] - b, normals) / distances(a, b) ** 3, 1e-6)


def test_a_matrix_kernel_has_rows_for_each_target():
    points = uniform(150, 3)
    op = st.plan(st.zero_on_diagonal(st.eye(3) / r + st.outer(x - y, x - y) / r**3), points, points)
    gaps, g = points[:, None] - points, inverse(distances(points, points))
    exact = np.einsum("ab,ij->iajb", np.eye(3), g) + np.einsum("ija,ijb,ij->iajb", gaps, gaps, g**3)
    assert_applies(op, exact.reshape(450, 450), 1e-6)


def test_periodic_sums_give_madelung_s_constant():
    cell = st.grid([0, 0, 0], 1, 2)
    charges = (-1) ** grid_points(cell).sum(axis=1)
    op = st.plan(st.zero_on_diagonal(1 / r), cell, cell, periodic=[2, 2, 2], tolerance=1e-5)
    np.testing.assert_allclose(op @ charges, -1.747564594633 * charges, rtol=1e-5)


def test_transforms_in_the_complex_plane():
    z = uniform(300, 1)[:, 0] ** 0.01 * np.exp(2j * np.pi * uniform(300, 1, 2)[:, 0])
    assert_applies(st.powers(z, st.grid(0, 1, 400)), z[:, None] ** np.arange(400), 1e-6)
    assert_applies(st.powers([0, 0.5, -1], [0, 1.5]), np.array([[1, 0], [1, 0.5**1.5], [1, -1j]]), 1e-6)
    w = np.linspace(-3 - 40j, 2 + 40j, 200)
    assert_applies(st.complex_exponential(z, w), np.exp(np.outer(z, w)), 1e-6)
    with pytest.raises(st.input_error, match=r"z\[1\]"):
        st.powers([0.5, 2], [1])
    with pytest.raises(st.input_error, match="overflow"):
        st.complex_exponential([1000], [1000])


def test_the_hyperbolic_cross():
    cross = st.hyperbolic_cross(2, 6)
    assert len(cross) == 2**5 * (6 + 2) and not cross.nodes().flags.writeable
    fft = st.hcfft(cross)
    assert_applies(fft, waves(cross.nodes(), cross.frequencies()), 1e-13)
    f = coefficients(len(cross), dtype=complex)
    assert relative_error(fft.inverse(fft @ f), f) < 1e-13
    assert st.hcfft(cross, dtype=np.float32).dtype == np.complex64
    nodes = uniform(300, 2)
    for options in ({}, {"spline": True}, {"spline": (12, 3)}, {"engine": "gridding"}):
        op = st.nhcfft(cross, nodes, **options)
        assert not options or ("spline" in op.report().engine) == ("spline" in options)
        assert_applies(op, waves(nodes, cross.frequencies()), 1e-6)
    with pytest.raises(st.input_error, match="2 dimensions, but have 3"):
        st.nhcfft(cross, uniform(5, 3))
    with pytest.raises(st.error):
        st.hyperbolic_cross(3, 1000)


def test_the_user_s_own_kernels():
    a, b = uniform(30, 2), uniform(20, 1, 2)
    op = st.plan(st.custom(lambda p, q: np.exp(1j * p[1] * q[0]), complex) * x[0], a, b)
    assert_applies(op, np.exp(1j * a[:, 1:] * b.T) * a[:, :1], 1e-6)
    a, b = uniform(1500, 1, 1, 0, 50), uniform(1200, 1, 2, 0, 50)
    op = st.plan(st.custom_simd(lambda p, q: 1 / (1 + (p[0] - 0.9 * q[0]) ** 2)), a, b, engine="hmatrix", threads=2)
    assert not op.report().proved and op.report().direct_share < 0.5
    assert_applies(op, 1 / (1 + (a - 0.9 * b.T) ** 2), 1e-6)


@pytest.mark.parametrize(
    "kernel, failure, message",
    [
        (st.custom(lambda p, q: {}["mine"]), KeyError, "mine"),
        (st.custom(lambda p, q: p - q), st.input_error, "must have one number"),
        (st.custom(lambda p, q: None), st.input_error, "must hold numbers"),
        (st.custom(lambda p, q: 1j), st.input_error, "dtype=complex"),
        (st.custom_simd(lambda p, q: p - q), st.input_error, r"the shape of x\[0\]"),
    ],
)
def test_faults_of_the_user_s_code_come_through(kernel, failure, message):
    with pytest.raises(failure, match=message):
        st.plan(kernel, uniform(300, 2), uniform(300, 2), threads=2) @ np.ones(300)


class Chebyshev:
    def __init__(self, order):
        self.points = -np.cos(np.pi * (np.arange(order) + 0.5) / order) / 2

    @classmethod
    def interpolant(cls, order, band):
        return cls(order)

    def nodes(self):
        return self.points

    def weights(self, t):
        gaps = self.points[:, None] - self.points
        return np.prod(np.divide(t - self.points, gaps, out=np.ones_like(gaps), where=gaps != 0), axis=1)


def test_the_user_s_own_basis_and_rule():
    asked = []

    def apart(a, b):
        asked.append((a, b))
        gap = max(a.lower[0] - b.upper[0], b.lower[0] - a.upper[0])
        return max(a.upper[0] - a.lower[0], b.upper[0] - b.lower[0]) <= gap

    a, b = uniform(800, 1), uniform(700, 1, 2)
    op = st.plan(st.log(r), a, b, basis=Chebyshev, order=10, admissible=st.admissible.custom(apart), engine="hmatrix")
    assert asked and op.report().direct_share < 0.5
    assert_applies(op, np.log(abs(a - b.T)), 1e-7)


def test_verify_measures_the_error():
    arguments = st.fourier(), uniform(2000, 1), st.grid(-500, 1, 1000)
    assert st.plan(*arguments, engine="gridding", applications=1, threads=1).report().measured_error is None
    assert 0 < st.plan(*arguments, engine="gridding", verify=True).report().measured_error < 1e-6


@pytest.mark.parametrize(
    "options, message",
    [
        ({"tolerance": -1}, "tolerance.*-1"),
        ({"tolerance": "tight"}, "tolerance must hold numbers"),
        ({"tolerance": 1e-3, "order": 4}, "both an order and a tolerance"),
        ({"order": 4.5}, "order must be a whole number"),
        ({"order": 99}, "order.*99"),
        ({"threads": -2}, "threads.*-2"),
        ({"threads": 10**30}, "threads is far too large"),
        ({"applications": float("nan")}, "applications"),
        ({"memory_limit": -5}, "memory.*-5"),
        ({"engine": "fmm"}, "engine must be one of.*'hmatrix'.*'fmm'"),
        ({"method": "hmatrix"}, "method must be one of.*'fmm'.*'hmatrix'"),
        ({"method": ""}, "method must be one of"),
        ({"method": "nufft"}, "the method nufft cannot take this problem"),
        ({"method": "direct", "engine": "direct"}, "both an engine and a method"),
        ({"engine": "gridding"}, "does not fit the kernel"),
        ({"engine": "spline"}, "does not fit the kernel"),
        ({"engine": "direct", "basis": "lagrange"}, "do not belong together"),
        ({"basis": 3}, "basis must be one of"),
        ({"admissible": st.admissible.distance(-1)}, "eta"),
        ({"periodic": [1]}, "one period for each axis"),
        ({"periodic": [1, 0]}, r"periods\[1\]"),
        ({"verify": "yes"}, "verify must be True or False"),
        ({"progress": 3}, "progress must be"),
        ({"dtype": int}, "dtype must be"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(st.input_error, match=message):
        st.plan(st.exp(-r), uniform(10, 2), uniform(10, 2), **options)


def test_misspelled_arguments_get_advice():
    with pytest.raises(TypeError, match="did you mean 'tolerance'"):
        st.plan(r, [0], [1], tolerence=1e-3)
    with pytest.raises(st.input_error, match=r"st\.custom"):
        st.plan(lambda a, b: 1, [0], [1])


def test_errors_have_python_s_bases_and_spelling():
    points = uniform(3000, 2)
    assert issubclass(st.input_error, ValueError)
    with pytest.raises(MemoryError) as memory:
        st.plan(st.exp(-r), points, points, engine="hmatrix", memory_limit=1e5)
    with pytest.raises(ArithmeticError) as tolerance:
        st.plan(st.fourier(), points, points, engine="gridding", tolerance=1e-17)
    for caught in (memory, tolerance):
        assert isinstance(caught.value, st.error) and "::" not in str(caught.value)


def test_the_fmm_meets_a_loose_tolerance_on_a_curve_with_near_pairs():
    t = np.random.default_rng(0).random(5000)
    points = np.c_[t, t**1.3]
    op = st.plan(st.zero_on_diagonal(1 / r), points, points, method="fmm", tolerance=1e-3, threads=1)
    assert_applies(op, inverse(distances(points, points)), 1e-3)


def test_the_price_of_an_h2_matrix_hardly_depends_on_the_draw_of_the_points():
    kernel, prices = st.zero_on_diagonal(1 / st.norm(st.x - st.y)), []
    for seed in range(4, 12):
        points = uniform(500_000, 3, seed)
        offers = st.plan(kernel, points, points, tolerance=1e-2, applications=1).report().offers
        prices += [offer.apply_cycles for offer in offers if offer.method == "h2_matrix"]
    # The sampled dimension is rounded to quarters, of which one moves the price by half.
    assert len(prices) == 8 and 0 < max(prices) < 1.6 * min(prices)
