"""Periodic sums in any cell, against lattice constants, plain Ewald sums and sums over images."""

import pickle

import ewald
import numpy as np
import pytest
from reference import assert_applies, coefficients, relative_error, uniform
from scipy import special

import swallowtail as st

d = st.x - st.y
r = st.norm(d)
masked = st.zero_on_diagonal
coulomb = masked(1 / r)
stokeslet = masked(st.eye(3) / r + st.outer(d, d) / r**3)
METHODS = ["direct", "ewald", "fmm"]
SHEARED = np.array([[1, 0.1, 0], [0.4, 1.1, -0.1], [-0.3, 0.35, 0.9]])
ORIGIN = np.zeros((1, 3))


def gaps_of(targets, sources):
    return targets[:, None] - sources


def as_matrix(blocks):
    """From (targets, sources, rows, columns)."""
    return blocks.transpose(0, 2, 1, 3).reshape(blocks.shape[0] * blocks.shape[2], -1)


def assert_promises(op, exact, tolerance):
    assert_applies(op, exact, tolerance)
    chosen = np.linspace(0, op.shape[1] - 1, 4).astype(int)
    assert np.abs(op @ np.eye(op.shape[1])[:, chosen] - exact[:, chosen]).max() <= tolerance * np.abs(exact).max()


@pytest.mark.parametrize(
    ("kernel", "points", "f", "cell", "expected"),
    [
        (coulomb, ORIGIN, [1], [1, 1, 1], -2.837297479480620),
        (coulomb, [[0, 0, 0], [1, 0, 0]], [1, -1], [[0, 1, 1], [1, 0, 1], [1, 1, 0]], -1.747564594633182),
        (coulomb, [[0, 0, 0], [1, 0, 0]], [1, -1], [[1, 1, 0], [1, -1, 0]], -1.615542626712825),
        (coulomb, [[0, 0, 0], [0, 0, 1]], [1, -1], [np.inf, np.inf, 2], -2 * np.log(2)),
        (coulomb, [0, 1], [1, -1], [2], -2 * np.log(2)),
        (masked(r**-12), ORIGIN, [1], [1, 1, 1], 6.202149045047519),
        (masked(r**-4), ORIGIN, [1], [1, 1, 1], 16.53231595976167),
        (masked(r**-1.1), [0], [1], [1], 2 * special.zeta(1.1)),
        (masked(st.log(r) / r**2), [0], [1], [1], 2 * 0.9375482543158438),
        (st.grad_x(st.grad_y(coulomb)[2])[2], ORIGIN, [1], [1, 1, 1], -4 * np.pi / 3),
        (masked(st.eye(3) / r**3 - 3 * st.outer(d, d) / r**5), ORIGIN, [1, 0, 0], [1, 1, 1], -4 * np.pi / 3),
        (stokeslet, ORIGIN, [1, 0, 0], [1, 1, 1], -2.837297479480620 * 4 / 3),
    ],
)
def test_lattice_constants(kernel, points, f, cell, expected):
    points = np.array(points, float)
    assert (st.plan(kernel, points, points, periodic=cell, tolerance=1e-11) @ np.array(f, float))[0] == pytest.approx(
        expected, rel=2e-11
    )


@pytest.mark.parametrize(
    ("method", "tolerance"), [("direct", 1e-12), ("ewald", 1e-3), ("ewald", 1e-7), ("ewald", 1e-12), ("fmm", 1e-5)]
)
def test_charges_in_a_sheared_cell(method, tolerance):
    points = uniform(40, 3, low=-2, high=3)
    op = st.plan(coulomb, points, points, periodic=SHEARED, method=method, tolerance=tolerance)
    assert op.report().method == method
    assert_promises(op, ewald.coulomb(gaps_of(points, points), SHEARED)[0], tolerance)


@pytest.mark.parametrize("method", ["direct", "ewald"])
def test_forces_dipoles_stokeslets_and_kelvin_s_solution(method):
    points = uniform(24, 3)
    gaps = gaps_of(points, points)
    value, gradient, hessian = ewald.coulomb(gaps, SHEARED)
    of_r, identity = ewald.biharmonic_hessian(gaps, SHEARED), value[..., None, None] * np.eye(3)
    for kernel, exact in [
        (st.stack(coulomb, st.grad_x(coulomb)), np.concatenate([value[..., None], gradient], -1)[..., None]),
        (st.grad_x(st.grad_y(coulomb)), -hessian),
        (stokeslet, 2 * identity - of_r),
        (masked(1.8 * st.eye(3) / r + st.outer(d, d) / r**3), 2.8 * identity - of_r),
    ]:
        op = st.plan(kernel, points, points, periodic=SHEARED, method=method, tolerance=1e-7)
        assert_promises(op, as_matrix(exact), 1e-7)


def test_dipoles_as_data_and_a_short_range_term_beside_the_coulomb_one():
    points, moments = uniform(24, 3), coefficients(24, 3)
    gaps = gaps_of(points, points)
    value, gradient, _ = ewald.coulomb(gaps, np.eye(3))
    dipoles = st.with_data(points, moments)
    op = st.plan(st.grad_y(coulomb) @ st.y_data, points, dipoles, periodic=[1, 1, 1], method="ewald")
    assert_promises(op, -(gradient * moments).sum(-1), 1e-6)
    screened = ewald.over_images(lambda t: np.exp(-4 * np.linalg.norm(t, axis=-1)), gaps, np.eye(3), 5)
    op = st.plan(coulomb + 2j * st.exp(-4 * r), points, points, periodic=[1, 1, 1], method="ewald")
    assert_promises(op, value + 2j * screened, 1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("height", [0, 0.3, 5])
def test_a_slab(method, height):
    lattice = np.array([[1, 0, 0], [0.3, 1.2, 0]])
    targets, sources = uniform(30, 3) * [3, 3, height], uniform(25, 3, seed=2) * [1, 1, height]
    op = st.plan(coulomb, targets, sources, periodic=lattice, method=method, tolerance=1e-5)
    assert_promises(op, ewald.slab(gaps_of(targets, sources), lattice), 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_wire_in_any_direction(method):
    vector = np.array([0.6, -0.3, 0.5])
    targets, sources = uniform(30, 3), uniform(25, 3, seed=2) + np.array([1.0, 1.2, 0])
    op = st.plan(coulomb, targets, sources, periodic=[vector], method=method, tolerance=1e-5)
    assert_promises(op, ewald.wire(gaps_of(targets, sources), vector), 1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_the_logarithm_in_the_plane(method):
    lattice = np.array([[1, 0.2], [0.45, 0.9]])
    targets, sources = uniform(50, 2, high=4), uniform(40, 2, seed=2)
    gaps = gaps_of(targets, sources)
    value, hessian = ewald.logarithm(gaps, lattice)
    row = np.log(np.abs(2 * np.sin(np.pi * (gaps @ [1, 1j]) / 0.7)))
    for kernel, cell, exact in [
        (st.log(r), lattice, value),
        (st.grad_x(st.grad_x(st.log(r))), lattice, as_matrix(hessian)),
        (st.log(r), [0.7, np.inf], row),
    ]:
        assert_promises(st.plan(kernel, targets, sources, periodic=cell, method=method, tolerance=1e-9), exact, 1e-9)


@pytest.mark.parametrize("kernel", [coulomb, masked(st.outer(d, d) * d[0] / r**5), st.grad_x(stokeslet[0, 0])[0]])
@pytest.mark.parametrize("rank", [2, 3])
def test_a_supercell_another_basis_and_a_shift_give_the_same(kernel, rank):
    # These numbers are dyadic, so that the images are exact.
    lattice = np.rint(SHEARED[:rank] * 16) / 16
    points = np.rint(uniform(10, 3) * 1024) / 1024
    op = st.plan(kernel, points, points, periodic=lattice, tolerance=1e-7)
    f = coefficients(op.shape[1])
    mixed = np.array([[1, 5, 0], [3, 16, 0], [-2, 7, 1]])[:rank, :rank] @ lattice
    moved = points + np.array([1000.125, -77.5, 3.0])
    assert relative_error(st.plan(kernel, moved, moved, periodic=mixed, tolerance=1e-7) @ f, op @ f) < 2e-7
    twice = np.vstack([2 * lattice[0], lattice[1:]])
    supercell = st.plan(kernel, points, np.vstack([points, points + lattice[0]]), periodic=twice, tolerance=1e-7)
    assert relative_error(supercell @ np.tile(f, 2), op @ f) < 2e-7


def test_a_narrow_feature_far_away_in_space():
    points, centre = uniform(40, 3), np.array([57.3, -21.2, 8.4])
    op = st.plan(st.exp(-st.squared_norm(d - centre) / 0.04), points, points, periodic=SHEARED)
    gaps = gaps_of(points, points) - centre
    assert_promises(op, ewald.over_images(lambda t: np.exp(-(t * t).sum(-1) / 0.04), gaps, SHEARED, 2), 1e-6)


def test_a_wide_feature_far_away_beside_the_logarithm():
    targets, sources = uniform(10, 2), uniform(10, 2, seed=2)
    op = st.plan(
        st.log(r) + st.exp(-st.squared_norm(d - [3000.0, 900.0]) / 300**2) / 300**2, targets, sources, periodic=[1, 1]
    )
    assert_promises(op, ewald.logarithm(gaps_of(targets, sources), np.eye(2))[0] + np.pi, 1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_many_charges_by_ewald_s_method_on_threads(dtype):
    points, tolerance = uniform(10_000, 3).astype(dtype), 1e-4 if dtype == np.float32 else 1e-6
    op = st.plan(coulomb, points, points, periodic=[1, 1, 1], method="ewald", tolerance=tolerance, threads=2)
    assert op.report().direct_share < 0.1
    f = np.zeros(10_000, dtype)
    f[::200] = coefficients(50)
    exact = ewald.coulomb(gaps_of(points[::350].astype(float), points[::200]), np.eye(3))[0] @ f[::200]
    assert relative_error((op @ f)[::350], exact) < tolerance
    assert np.array_equal(pickle.loads(pickle.dumps(op)) @ f, op @ f)


def test_a_crowded_cell_is_not_summed_pair_by_pair():
    points = uniform(40_000, 2)
    points[::2] *= 1e-4
    assert st.plan(masked(st.log(r)), points, points, periodic=[[1, 0], [0.3, 1]]).report().direct_share < 0.02


@pytest.mark.parametrize(
    ("kernel", "cell"),
    [
        (masked(r**-2), [1, 1, 1]),
        (masked(r**-3), [1, 1, 1]),
        (masked(r**-1.5), [1, 1, np.inf]),
        (masked(st.cos(3 * r) / r), [1, 1, 1]),
        (1 / st.sqrt(r * r + 0.01), [1, 1, 1]),
        (r, [1, np.inf, np.inf]),
    ],
)
def test_a_sum_that_diverges_is_refused(kernel, cell):
    with pytest.raises(st.input_error, match="diverges"):
        st.plan(kernel, ORIGIN, ORIGIN, periodic=cell)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ([1, np.nan, 1], r"periods\[1\]"),
        ([1, 1, -np.inf], r"periods\[2\]"),
        ([[1, 0, 0], [2, 0, 0]], r"lattice\[1\].*independent"),
        ([[0, 0, 0]], r"lattice\[0\]"),
        ([[1, 0, np.inf]], r"lattice\[0\]\[2\]"),
        (np.eye(4)[:, :3], "4 vectors"),
        ([[1, 0], [0, 1]], "each axis"),
        (np.ones((1, 1, 3)), "shape"),
    ],
)
def test_a_bad_cell_is_named(cell, words):
    with pytest.raises(st.input_error, match=words):
        st.plan(coulomb, ORIGIN, ORIGIN, periodic=cell)


def test_ewald_s_method_names_points_that_coincide():
    targets, sources = uniform(3000, 3), uniform(3000, 3, seed=2)
    targets[1234], sources[77] = [0.25, 0.5, 0.125], [3.25, -0.5, 0.125]
    with pytest.raises(st.input_error, match=r"targets\[1234\].*sources\[77\]"):
        st.plan(1 / r, targets, sources, periodic=[1, 1, 1], method="ewald")


def test_free_axes_alone_are_free_space():
    points = uniform(20, 2)
    free = st.plan(st.exp(-r), points, points, periodic=[np.inf, np.inf])
    assert_promises(free, np.exp(-np.linalg.norm(gaps_of(points, points), axis=-1)), 1e-6)


@pytest.mark.parametrize("cell", [[1], [np.inf, 1, np.inf]])
@pytest.mark.parametrize(("wavenumber", "power"), [(3, 2), (3, 1), (6.2, 2), (10, 1)])
def test_a_chain_whose_kernel_oscillates(wavenumber, power, cell):
    """The sums of cos(k n) / n and cos(k n) / n^2 are Clausen's functions."""
    point, angle = np.zeros((1, len(cell))), wavenumber % (2 * np.pi)
    op = st.plan(masked(st.cos(wavenumber * r) / r**power), point, point, periodic=cell, tolerance=1e-10)
    exact = -2 * np.log(2 * np.sin(angle / 2)) if power == 1 else np.pi**2 / 3 - np.pi * angle + angle**2 / 2
    assert abs((op @ np.ones(1))[0] - exact) < 1e-10 * max(1, abs(exact))


def test_a_wave_does_not_hide_a_distant_feature_or_a_slow_term_of_a_chain():
    wave, point = masked(st.cos(3 * r) / r**2), np.zeros((1, 1))
    exact = np.pi**2 / 3 - 3 * np.pi + 4.5
    for term, its_sum in [
        (1e-7 * st.exp(-(((r - 3000) / 100) ** 2)), 2e-5 * np.sqrt(np.pi)),
        (masked(r**-3), 2.4041138063),
    ]:
        op = st.plan(wave + term, point, point, periodic=[1], tolerance=1e-5)
        assert abs((op @ np.ones(1))[0] - exact - its_sum) < 1e-5 * abs(exact + its_sum)
    with pytest.raises(st.input_error, match="diverges"):
        st.plan(st.cos(3 * r), point, point, periodic=[1])
