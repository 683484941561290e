"""Ordinary inputs on which a tolerance is easy to break in silence."""

import numpy as np
import pytest
from reference import coefficients, distances, uniform

import swallowtail as st

x, y = st.x, st.y
d = x - y
r = st.norm(d)


def columns(op, chosen):
    units = np.zeros((op.shape[1], len(chosen)))
    units[chosen, np.arange(len(chosen))] = 1
    return op @ units


def assert_columns(op, chosen, exact, tolerance):
    assert np.abs(columns(op, chosen) - exact).max() <= tolerance * np.abs(exact).max()


def right_or_refused_on_a_lattice(kernel, profile, targets, sources, chosen):
    """The planner's own choice must be right, and the convolution right or refused."""
    exact = profile(targets[:, None] - sources[chosen])
    assert_columns(st.plan(kernel, targets, sources), chosen, exact, 1e-6)
    try:
        assert_columns(st.plan(kernel, targets, sources, method="fft_convolution"), chosen, exact, 1e-6)
    except st.input_error as refusal:
        assert "fft_convolution" in str(refusal)


@pytest.mark.parametrize("fill", [1e20, 9.96921e36, -1e16])
def test_a_fill_value_does_not_merge_the_other_points(fill):
    points = np.r_[uniform(2000, 1)[:, 0], fill]
    right_or_refused_on_a_lattice(st.exp(-10 * r), lambda t: np.exp(-10 * abs(t)), points, points, [0, 1, 2000])
    # This one has the same values at no distance and at the widest.
    ring = st.exp(-(((r - 0.3) / 0.02) ** 2))
    right_or_refused_on_a_lattice(ring, lambda t: np.exp(-(((abs(t) - 0.3) / 0.02) ** 2)), points, points, [0, 1])


def test_time_stamps_a_microsecond_apart_stay_apart():
    stamps = 1.7e9 + np.repeat(np.arange(1000.0), 3) + np.tile([0, 4.8e-7, 1.2e-6], 1000)
    right_or_refused_on_a_lattice(st.exp(-1000 * r), lambda t: np.exp(-1000 * abs(t)), stamps, stamps, [0, 1, 2999])


def test_a_causal_kernel_tells_arange_from_linspace():
    targets, sources = np.arange(5001) / 5000, np.linspace(0, 1, 5001)
    chosen = np.flatnonzero(sources != targets)[::50]
    causal = st.where(d >= 0, st.exp(-d), 0)
    right_or_refused_on_a_lattice(causal, lambda t: (t >= 0) * np.exp(-t), targets, sources, chosen)
    # Where the kernel cannot tell them apart, or there is nothing to tell, the convolution still serves.
    smooth = st.plan(st.exp(-r), targets, sources, method="fft_convolution")
    assert_columns(smooth, chosen, np.exp(-abs(targets[:, None] - sources[chosen])), 1e-6)
    gaps = sources[:, None] - sources[chosen]
    assert_columns(
        st.plan(causal, sources, sources, method="fft_convolution"), chosen, (gaps >= 0) * np.exp(-gaps), 1e-6
    )


@pytest.mark.parametrize("method", ["low_rank", "h2_matrix"])
@pytest.mark.parametrize("seed", range(3))
def test_one_large_corner_does_not_spoil_the_l2_promise(method, seed):
    t, f = uniform(1500, 1, seed)[:, 0], coefficients(1500, 500)
    exact = 1 / (t[:, None] + t + 1e-4) @ f
    errors = np.linalg.norm(st.plan(1 / (x + y + 1e-4), t, t, method=method) @ f - exact, axis=0)
    assert np.count_nonzero(errors > 1e-6 * np.linalg.norm(exact, axis=0)) <= 2


@pytest.mark.parametrize(("centre", "width"), [(100, 2), (-37.3, 3), (5000, 400), (2, 0.3), (4, 0.3)])
def test_a_periodic_sum_holds_a_distant_feature(centre, width):
    t = uniform(1000, 1)[:, 0]
    op = st.plan(st.exp(-100 * d * d) + 0.5 * st.exp(-(((d - centre) / width) ** 2)), t, t, periodic=[1])
    gaps = t[:, None] - t[0] + np.arange(-3, 4)
    images = t[:, None] - t[0] + np.arange(round(centre - 7 * width - 2), round(centre + 7 * width + 2))
    exact = np.exp(-100 * gaps**2).sum(1) + 0.5 * np.exp(-(((images - centre) / width) ** 2)).sum(1)
    assert_columns(op, [0], exact[:, None], 1e-6)


def test_a_periodic_sum_holds_a_distant_ring_in_the_plane():
    points = uniform(500, 2)
    op = st.plan(st.exp(-(((r - 60) / 4) ** 2)), points, points, periodic=[1, 1])
    # By Poisson's formula, the sum is the integral over the plane.
    assert_columns(op, [0], np.full((500, 1), 2 * np.pi * 60 * 4 * np.pi**0.5), 1e-6)


@pytest.mark.parametrize("method", [None, "ifgf", "h2_matrix", "fft_convolution"])
def test_no_method_forgets_the_images_of_a_periodic_wave(method):
    points = uniform(400, 3)
    kernel = st.exp(10j * r) * st.exp(-6 * r) * d
    if method:
        with pytest.raises(st.input_error, match="periodic"):
            st.plan(kernel, points, points, periodic=[1, 1, 1], tolerance=1e-3, method=method)
        return
    op = st.plan(kernel, points, points, periodic=[1, 1, 1], tolerance=1e-3, applications=1000)
    shifts = np.indices((9, 9, 9)).reshape(3, -1).T - 4
    gaps = points[:, None] - points[0] + shifts
    exact = (np.exp((10j - 6) * np.linalg.norm(gaps, axis=2, keepdims=True)) * gaps).sum(1)
    assert_columns(op, [0], exact.reshape(-1, 1), 1e-3)


@pytest.mark.parametrize("method", ["direct", "fmm"])
@pytest.mark.parametrize(("centre", "width"), [(6, 0.05), (100, 0.01), (100, 0.3), (-12345.6, 0.8)])
def test_a_distant_feature_that_is_narrower_than_a_period_is_summed(centre, width, method):
    t = uniform(1000, 1)[:, 0]
    op = st.plan(st.exp(-100 * d * d) + st.exp(-(((d - centre) / width) ** 2)), t, t, periodic=[1], method=method)
    gaps = t[:, None] - t[0] + np.arange(-8, 9)
    exact = np.exp(-100 * gaps**2) + np.exp(-(((gaps + round(centre) - centre) / width) ** 2))
    assert_columns(op, [0], exact.sum(1)[:, None], 1e-6)


@pytest.mark.parametrize("rate", [5, 10, 20])
def test_an_exponential_on_a_torus(rate):
    points = uniform(100_000, 2)
    shifts = [(a, b) for a in range(-5, 6) for b in range(-5, 6)]
    exact = sum(np.exp(-rate * distances(points[:2000], points[:1] + shift)) for shift in shifts)
    op = st.plan(st.exp(-rate * r), points, points, periodic=[1, 1], method="fmm")
    assert np.abs(columns(op, [0])[:2000] - exact).max() <= 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_width_for_each_source_beside_an_outlier(seed):
    points = np.r_[5e6 + 50 * uniform(3000, 2, seed), [[1e7, 4e6]]]
    widths = 34 * (0.02 + 2 * uniform(3001, 1, seed + 10))
    kernel = st.exp(-st.squared_norm(d) / st.y_data[0] ** 2)
    op = st.plan(kernel, points, st.with_data(points, widths), tolerance=1e-4, method="h2_matrix")
    chosen = np.argsort(widths[:, 0])[:400]
    error = np.abs(columns(op, chosen) - np.exp(-((distances(points, points[chosen]) / widths[chosen, 0]) ** 2))).max()
    assert op.report().direct_share < 0.5
    assert error <= min(1e-4, 5 * op.report().estimated_error)


@pytest.mark.parametrize("tolerance", np.geomspace(3e-3, 1e-5, 6))
def test_the_fmm_on_a_kernel_whose_largest_entries_are_its_far_ones(tolerance):
    points = uniform(5000, 3, round(1 / tolerance))
    op = st.plan(r**0.246, points, points, tolerance=tolerance, method="fmm")
    chosen = np.argsort(-np.abs(points - 0.5).max(axis=1))[:100]
    exact = distances(points, points[chosen]) ** 0.246
    assert_columns(op, chosen, exact, min(tolerance, 2 * op.report().estimated_error))


def test_a_limit_of_five_times_a_plan_admits_it():
    points, kernel = uniform(40_000, 3), st.zero_on_diagonal(1 / r)
    options = {"tolerance": 1e-10, "method": "fmm", "threads": 1}
    free = st.plan(kernel, points, points, **options).report()
    limited = st.plan(kernel, points, points, memory_limit=5 * free.memory_bytes, **options).report()
    assert limited.direct_share == free.direct_share < 1


def test_a_grid_that_is_too_large_is_refused_from_its_size():
    grid = st.grid([0, 0], 1, [20_000, 20_000])
    with pytest.raises(st.memory_error, match="direct"):
        st.plan(st.exp(-r / 100), grid, grid, memory_limit=8e9)


def matern_by_hand(inside, outside, square):
    return (1 + 5**0.5 * outside + 5 * square / 3) * st.exp(-(5**0.5) * inside)


@pytest.mark.parametrize("length", [0.3, 0.3 + (x[0] + y[0]) ** 2], ids=["constant", "varying"])
def test_a_hessian_is_right_at_small_distances_however_its_distance_is_written(length):
    square = st.dot(d, d) / length**2
    spellings = [st.norm(d / length), st.norm(y - x) / length, st.sqrt(square), st.sqrt(st.dot(d, d) * (1 / length**2))]
    # The length is 0.3 at the source, and has no slope there.
    source, targets = np.array([[0.0, 0.4]]), np.outer([0, 1e-16, 1e-13, 1e-9], [1, 2]) + [0, 0.4]
    for other in spellings:
        for kernel in (matern_by_hand(r / length, other, square), matern_by_hand(other, other, square)):
            hessians = st.plan(st.grad_x(st.grad_y(kernel)), targets, source) @ np.eye(2)
            assert hessians == pytest.approx(np.tile(5 / 3 / 0.3**2 * np.eye(2), (4, 1)), abs=1e-11)


def test_so_is_a_second_derivative_on_a_line():
    targets = 0.4 + np.array([-1e-9, -1e-16, 0, 1e-16, 1e-13])
    for other in (abs(x / 0.3 - y / 0.3), st.sqrt(d * d) / 0.3):
        kernel = matern_by_hand(r / 0.3, other, d * d / 0.09)
        assert st.plan(st.grad_x(st.grad_y(kernel)), targets, [0.4]) @ [1.0] == pytest.approx(5 / 3 / 0.09, abs=1e-11)
