"""The same matrix has the same values and about the same price, however it is written."""

import numpy as np
import pytest
from reference import coefficients, distances, inverse, relative_error, uniform
from scipy import special

import swallowtail as st

x, y = st.x, st.y
d = x - y
r = st.norm(d)


def assert_right(op, block, tolerance=1e-6, rows=()):
    """Both promises on some rows and columns, forward and adjoint. `block(i, j)` gives the exact entries."""
    random = np.random.default_rng(3)
    every = [np.arange(count) for count in op.shape]
    i = np.r_[0, np.array(rows, int), random.choice(op.shape[0], 40)]
    j = np.r_[0, random.choice(op.shape[1], 40)]
    by_rows, by_columns = block(i, every[1]), block(every[0], j)
    f, u = coefficients(op.shape[1], 2, dtype=op.dtype), coefficients(op.shape[0], dtype=op.dtype)
    assert relative_error((op @ f)[i], by_rows @ f) <= tolerance
    assert relative_error((op.H @ u)[j], by_columns.conj().T @ u) <= tolerance
    picked = 1 + len(rows)
    units = (every[0][:, None] == i[:picked]).astype(op.dtype)
    largest = max(np.abs(by_rows).max(), np.abs(by_columns).max())
    assert np.abs((op.H @ units).conj().T - by_rows[:picked]).max() <= tolerance * largest


def cis(turns):
    return np.exp(2j * np.pi * turns)


class Speller:
    """Draws one of several equal spellings for each operation, and an affine map of the points."""

    def __init__(self, seed, dim):
        self.random, self.dim = np.random.default_rng(seed), dim
        turn = np.linalg.qr(self.random.standard_normal((dim, dim)))[0] if self.random.random() < 0.6 else np.eye(dim)
        self.matrix = turn * 10 ** self.random.uniform(-1.5, 1.5, dim)
        self.shift = self.random.uniform(-3, 3, dim)

    def one_of(self, *spellings):
        return spellings[self.random.integers(len(spellings))]()

    def moved(self, points):
        return np.linalg.solve(self.matrix, (points - self.shift).T).T

    def restored(self, v):
        return self.matrix @ v + self.shift

    def total(self, terms):
        terms = [terms[k] for k in self.random.permutation(len(terms))]
        return self.one_of(lambda: sum(terms[1:], terms[0]), lambda: -sum((-t for t in terms[1:]), -terms[0]))

    def times(self, number, t):
        return self.one_of(lambda: number * t, lambda: t * number, lambda: t / (1 / number))

    def exp(self, t):
        return self.one_of(lambda: st.exp(t), lambda: 1 / st.exp(-t), lambda: st.exp(t / 2) ** 2, lambda: np.e**t)

    def root(self, t):
        return self.one_of(lambda: st.sqrt(t), lambda: t**0.5, lambda: st.sqrt(4 * t) / 2)

    def squared_distance(self):
        gap = self.one_of(
            lambda: self.matrix @ (x - y), lambda: self.matrix @ (y - x), lambda: self.restored(x) - self.restored(y)
        )
        return self.one_of(
            lambda: st.squared_norm(gap),
            lambda: st.norm(gap) ** 2,
            lambda: self.total([gap[k] ** 2 for k in range(self.dim)]),
            lambda: d @ ((self.matrix.T @ self.matrix) @ d),
        )

    def product(self):
        a, b = self.restored(x), self.restored(y)
        return self.one_of(
            lambda: a @ b,
            lambda: self.total([b[k] * a[k] for k in range(self.dim)]),
            lambda: (st.squared_norm(a + b) - st.squared_norm(a - b)) / 4,
        )

    def wave(self, turns):
        return self.one_of(
            lambda: st.cis2pi(turns),
            lambda: st.exp(2j * np.pi * turns),
            lambda: st.conj(st.cis2pi(-turns)),
            lambda: st.cis2pi(turns / 2) * st.cis2pi(turns / 2),
        )


# The plain formula, a random spelling, and the entries.
KINDS = [
    (
        st.exp(-3 * r),
        lambda s: s.exp(s.times(-3, s.root(s.squared_distance()))),
        lambda a, b: np.exp(-3 * distances(a, b)),
    ),
    (
        st.zero_on_diagonal(1 / r),
        lambda s: st.zero_on_diagonal(1 / s.root(s.squared_distance())),
        lambda a, b: inverse(distances(a, b)),
    ),
    (
        st.log(1e-4 + r**2),
        lambda s: st.log(s.total([s.squared_distance(), 1e-4])),
        lambda a, b: np.log(1e-4 + distances(a, b) ** 2),
    ),
    (st.fourier(1 / 20), lambda s: s.wave(s.times(20, s.product())), lambda a, b: cis(20 * a @ b.T)),
]


@pytest.mark.parametrize("seed", range(32))
def test_random_identities_and_affine_maps_keep_values_and_price(seed):
    plain, spelled, entries = KINDS[seed % len(KINDS)]
    dim = 3 if seed % 5 == 4 else 2
    speller, points = Speller(seed, dim), uniform(6000, dim, seed)
    moved = speller.moved(points)
    op = st.plan(spelled(speller), moved, moved, tolerance=1e-5)
    assert_right(op, lambda i, j: entries(points[i], points[j]), 1e-5)
    ratio = op.report().estimated_cycles / st.plan(plain, points, points, tolerance=1e-5).report().estimated_cycles
    assert 0.5 <= ratio <= 2


T, W = uniform(3000, 1, 1, 0.01, 1)[:, 0], uniform(2500, 1, 2, 1, 900)[:, 0]


@pytest.mark.parametrize(
    "kernel, entries",
    [
        (y ** (300j * x - 0.5), lambda t, w: w ** (300j * t - 0.5)),
        (st.cos(y * st.acos(x)), lambda t, w: np.cos(w * np.arccos(t))),
        (st.cis2pi(st.sqrt(x * y) * 20 + x**2), lambda t, w: cis(np.sqrt(t * w) * 20 + t**2)),
        (st.cis2pi(90 * st.cos(6 * x - y)), lambda t, w: cis(90 * np.cos(6 * t - w))),
        (
            st.cis2pi(y * st.sin(x) ** 2 - y * st.cos(x) ** 2 + x * x * st.exp(-y)),
            lambda t, w: cis(t * t * np.exp(-w) - w * np.cos(2 * t)),
        ),
        (st.sinc(x * y), lambda t, w: np.sinc(t * w)),
        (st.bessel_j(0, st.sqrt(x) * y), lambda t, w: special.j0(np.sqrt(t) * w)),
        (
            st.where(x > 0.2, st.sin(x * y), st.cos(2 * x * y) / y),
            lambda t, w: np.where(t > 0.2, np.sin(t * w), np.cos(2 * t * w) / w),
        ),
    ],
)
def test_sums_of_products_are_fourier_kernels(kernel, entries):
    op = st.plan(kernel, T, W, applications=1000)
    assert op.report().method in ("nufft", "fourier_butterfly")
    assert_right(op, lambda i, j: entries(T[i, None], W[j]))


@pytest.mark.parametrize("kernel", [st.sinc(x * y / np.pi), st.where(x * y > 0, st.sin(x * y) / (x * y), 1)])
def test_waves_are_kept_round_a_removable_pole(kernel):
    t, w = np.linspace(0, 1, 12000), np.linspace(0, 5000, 12000)
    op = st.plan(kernel, t, w, tolerance=1e-5)
    assert op.report().direct_share < 0.3
    assert_right(op, lambda i, j: np.sinc(np.outer(t[i], w[j]) / np.pi), 1e-5)


@pytest.mark.parametrize("band, dtype, tolerance", [(0.5, float, 1e-9), (13, float, 1e-2), (1, np.float32, 1e-3)])
def test_a_narrow_band_is_a_factor_round_a_smaller_transform(band, dtype, tolerance):
    """The NUFFT takes three axes at most, so it can be pinned only if the fourth is taken out."""
    widths = band * np.array([1.01, 1.02, 1.03])
    a = (uniform(900, 4, 1, -1, 1) * [*widths, band] + [0, 0, 0, 3]).astype(dtype)
    b = uniform(800, 4, 2).astype(dtype) * dtype(0.5)
    op = st.plan(st.fourier(), a, b, method="nufft", tolerance=tolerance)
    assert_right(op, lambda i, j: cis(a[i].astype(float) @ b[j].astype(float).T), tolerance)


@pytest.mark.parametrize("dim", [2, 3])
def test_data_take_part_as_coordinates(dim):
    k, p, times, field = uniform(3000, dim, 1, -5, 5), uniform(2000, dim, 2), uniform(3000, 1, 3), uniform(2000, 2, 4)
    kernel = st.cis2pi(x @ y + st.x_data * st.y_data[0]) * st.exp(-st.x_data * st.y_data[1])
    op = st.plan(kernel, st.with_data(k, times), st.with_data(p, field), method="nufft", tolerance=1e-5)
    assert_right(op, lambda i, j: cis(k[i] @ p[j].T + times[i] * field[j, 0]) * np.exp(-times[i] * field[j, 1]), 1e-5)


@pytest.mark.parametrize("has_one_mask", [False, True])
def test_an_image_is_a_term_of_its_own(has_one_mask):
    p = uniform(3000, 3) + [0, 0, 0.01]
    direct, image = 1 / r, 1 / st.norm(x - y * [1, 1, -1])
    kernel = st.zero_on_diagonal(direct - image) if has_one_mask else st.zero_on_diagonal(direct) - image

    def block(i, j):
        between = distances(p[i], p[j])
        return (inverse(between) - 1 / distances(p[i], p[j] * [1, 1, -1])) * ((between > 0) | (not has_one_mask))

    assert_right(st.plan(kernel, p, p, method="fmm"), block)


def test_an_image_in_a_logarithm_is_a_term_of_its_own():
    p = 0.2 + uniform(3000, 2) / 2
    gaps, squares = distances(p, p), (p**2).sum(1)
    direct = np.log(np.where(gaps > 0, gaps, 1))
    in_disk = st.zero_on_diagonal(st.log(r)) - st.log(st.norm(x - y / (y @ y)) * st.norm(y))
    over_wall = st.zero_on_diagonal(st.log(r / st.norm(x - y * [1, -1])))
    for kernel, exact in [
        (in_disk, direct - np.log(1 - 2 * p @ p.T + np.outer(squares, squares)) / 2),
        (over_wall, direct - (gaps > 0) * np.log(distances(p, p * [1, -1]))),
    ]:
        f = coefficients(3000)
        assert relative_error(st.plan(kernel, p, p, method="fmm") @ f, exact @ f) <= 1e-6


def test_a_mapping_neither_joins_nor_parts_points():
    """Rounding would move the distance of the first pair by a part in a thousand. The squares join t and -t."""
    p = uniform(3000, 2, 1, 0.5, 1.5)
    p[1] = p[0] + [1e-13, 0]
    p[3] = p[2]
    lengths = np.array([0.3, 7])
    op = st.plan(st.zero_on_diagonal(st.log(st.norm(d / lengths))), p, p, method="fmm", tolerance=1e-8)

    def exact(i, j):
        between = np.linalg.norm((p[i, None] - p[j]) / lengths, axis=2)
        return np.log(np.where(between > 0, between, 1))

    assert_right(op, exact, 1e-8, rows=[1, 2, 3])

    t = uniform(3000, 1, 2, -1, 1)[:, 0]
    t[1] = -t[0]
    op = st.plan(st.zero_on_diagonal(st.exp(-abs(x * x - y * y))), t, t, method="fmm")
    assert_right(op, lambda i, j: np.exp(-abs(t[i, None] ** 2 - t[j] ** 2)) * (t[i, None] != t[j]), rows=[1])


def test_pairs_on_a_jump_keep_their_side():
    p = np.indices((70, 70)).reshape(2, -1).T + 0.0
    op = st.plan(st.where(3 * d[0] ** 2 + 7 * d[1] ** 2 < 55, 1, 0), p, p, method="h2_matrix")
    assert_right(op, lambda i, j: 1.0 * ((p[i, None] - p[j]) ** 2 @ [3, 7] < 55), rows=[1000])


@pytest.mark.parametrize("rate, method", [(60, "fmm"), (2, "h2_matrix")])
def test_great_circles(rate, method):
    p = uniform(3000, 2) * [2 * np.pi, 3] - [0, 1.5]
    haversine = st.sin(d[1] / 2) ** 2 + st.cos(x[1]) * st.cos(y[1]) * st.sin(d[0] / 2) ** 2
    unit = np.c_[np.cos(p[:, 1]) * np.cos(p[:, 0]), np.cos(p[:, 1]) * np.sin(p[:, 0]), np.sin(p[:, 1])]
    op = st.plan(st.exp(-rate * st.asin(st.sqrt(haversine))), p, p, method=method, tolerance=1e-5)
    assert_right(op, lambda i, j: np.exp(-rate * np.arcsin(distances(unit[i], unit[j]) / 2)), 1e-5)


def test_a_gradient_with_lengths_and_charges():
    p, charges, lengths = uniform(2000, 2), uniform(2000, 1, 2), np.array([0.1, 3])
    op = st.plan(st.grad_x(st.matern(1.5, lengths)) * st.y_data, p, st.with_data(p, charges), method="fmm")

    def block(i, j):
        gap = (p[i // 2, None] - p[j]) / lengths
        slope = -3 * np.exp(-(3**0.5) * np.linalg.norm(gap, axis=2)) * charges[j, 0]
        return slope * (gap / lengths)[np.arange(len(i)), :, i % 2]

    assert_right(op, block)


def test_units_do_not_change_the_price_of_code():
    p = uniform(2000, 2)

    def price(unit):
        code = st.custom_simd(lambda a, b: np.exp(-np.hypot(a[0] - b[0], (a[1] - b[1]) / unit)))
        op = st.plan(code, p * [1, unit], p * [1, unit], method="h2_matrix", tolerance=1e-4)
        assert_right(op, lambda i, j: np.exp(-distances(p[i], p[j])), 1e-4)
        return op.report().estimated_cycles

    assert price(86400) < 2 * price(1)


@pytest.mark.parametrize("is_code", [False, True])
def test_the_solver_finds_neighbours_in_the_metric(is_code):
    q = uniform(1500, 2)
    matrix = np.diag([1, 1e-3]) if is_code else np.array([[1, 1e-3], [-1, 1e-3]])
    kernel = st.exp(-5 * st.norm(matrix @ d))
    if is_code:
        kernel = st.custom_simd(lambda a, b: np.exp(-5 * np.hypot(a[0] - b[0], 1e-3 * (a[1] - b[1]))))

    def iterations(formula, points):
        factor = st.factorize(st.plan(formula, points, points, tolerance=1e-8), 1e-3)
        factor.solve(coefficients(1500))
        return factor.report().iterations

    assert iterations(kernel, np.linalg.solve(matrix, q.T).T) <= iterations(st.exp(-5 * r), q) + 2


def test_cancelling_terms_are_judged_on_samples():
    t = uniform(8000, 1, 1, 0, 3e4)[:, 0]
    op = st.plan(st.exp(st.lgamma(x + y + 0.5) - st.lgamma(x + y + 1)), t, t)
    assert op.report().direct_share < 0.1
    assert not op.report().proved
    assert_right(op, lambda i, j: special.poch(t[i, None] + t[j] + 1, -0.5))


def test_a_phase_that_is_rough_at_a_corner():
    model, data = uniform(5000, 2, 1) * [4, 0.5] + [0, 0.1], uniform(5000, 2, 2) * [3, 5]
    model[0, 0] = data[0, 1] = 0
    kernel = st.cis2pi(y[0] * st.sqrt(x[0] ** 2 + x[1] ** 2 * y[1] ** 2))
    op = st.plan(kernel, model, data, tolerance=1e-4, applications=1000)
    assert op.report().direct_share < 0.3
    assert_right(op, lambda i, j: cis(data[j, 0] * np.hypot(model[i, :1], model[i, 1:] * data[j, 1])), 1e-4)


def test_a_kernel_that_is_rough_on_a_line():
    p = uniform(6000, 2) * [30, 4]
    op = st.plan(st.exp(-abs(d[0]) / (1 + d[1] ** 2) ** 0.25) / (1 + d[1] ** 2), p, p, tolerance=1e-4)
    assert op.report().direct_share < 0.1
    assert op.report().proved

    def block(i, j):
        lag = 1 + (p[i, 1:] - p[j, 1]) ** 2
        return np.exp(-abs(p[i, :1] - p[j, 0]) / lag**0.25) / lag

    assert_right(op, block, 1e-4)


def test_code_of_low_rank_is_asked_for_few_entries():
    asked = []

    def code(a, b):
        asked.append(a[0].size)
        return 1 / (1 + 9 * (a[0] - b[0]) ** 2)

    a, b = uniform(8000, 1, 1), uniform(8000, 1, 2)
    op = st.plan(st.custom_simd(code), a, b)
    assert sum(asked) < 0.05 * 8000**2
    assert_right(op, lambda i, j: 1 / (1 + 9 * distances(a[i], b[j]) ** 2))


def test_an_infinite_entry_is_named_by_the_points_as_given():
    p = uniform(3000, 2)
    with pytest.raises(st.input_error, match="coincide"):
        st.plan(1 / st.norm(d / [0.3, 7]), p, p) @ np.ones(3000)


@pytest.mark.parametrize(
    ("kernel", "entries", "lower"),
    [
        (st.where(x * y > 0, st.sin(x * y) / (x * y), 1), lambda t: np.sinc(t / np.pi), 0),
        (st.sinc(x * y / np.pi), lambda t: np.sinc(t / np.pi), -1),
        (st.where(x * y > 0, st.sin(x * y) / (x * y), 1), lambda t: np.where(t > 0, np.sinc(t / np.pi), 1), -1),
    ],
)
def test_points_near_the_axes_are_cut_off_from_a_pole(kernel, entries, lower):
    t, w = np.linspace(lower, 1, 9001), np.linspace(5000 * lower, 5000, 8001)
    op = st.plan(kernel, t, w, applications=1000)
    assert op.report().direct_share < 0.01
    assert_right(op, lambda i, j: entries(np.outer(t[i], w[j])), rows=[1, 12, 4500, 4510])


A, B = st.x_data, st.y_data


@pytest.mark.parametrize(
    ("kernel", "entries", "tolerance"),
    [
        (1 / st.sqrt(r**2 + A**2 + B**2), lambda g, a, b: (g**2 + a**2 + b**2) ** -0.5, 1e-4),
        (st.log(r**2 + (A + B) ** 2 / 4), lambda g, a, b: np.log(g**2 + (a + b) ** 2 / 4), 1e-7),
        (
            st.zero_on_diagonal(st.erf(r / np.maximum(A, B)) / r),
            lambda g, a, b: special.erf(g / np.maximum(a, b)) * inverse(g),
            1e-6,
        ),
    ],
)
def test_data_that_matter_nearby_alone_leave_the_rest_to_the_fmm(kernel, entries, tolerance):
    p, q = uniform(4000, 2), uniform(3500, 2, seed=2)
    q[:100] = p[:100]
    a, b = (1e-3 * np.exp(0.5 * np.random.default_rng(count).standard_normal(count)) for count in (4000, 3500))
    op = st.plan(kernel, st.with_data(p, a), st.with_data(q, b), tolerance=tolerance, method="fmm")
    assert_right(op, lambda i, j: entries(distances(p[i], q[j]), a[i, None], b[j]), tolerance, [a.argmax(), a.argmin()])


def test_forces_with_a_softening_and_a_mass_for_each_particle():
    p = uniform(3000, 3)
    soft, mass = 2e-3 * np.exp(0.5 * np.random.default_rng(1).standard_normal((2, 3000)))
    both = st.with_data(p, np.c_[soft, mass])
    op = st.plan(B[1] * d * (r**2 + A[0] * B[0]) ** -1.5, both, both, tolerance=1e-5, method="fmm")
    gaps = p[:200, None] - p
    exact = gaps * (mass * ((gaps**2).sum(-1) + np.outer(soft[:200], soft)) ** -1.5)[..., None]
    f = coefficients(3000)
    assert relative_error((op @ f)[:600], np.einsum("ijk,j->ik", exact, f).ravel()) <= 1e-5


def test_data_that_matter_everywhere_are_not_given_to_the_fmm():
    both = st.with_data(uniform(3000, 2), 0.5 + uniform(3000, 1, seed=2))
    with pytest.raises(st.input_error, match="fmm"):
        st.plan(st.exp(-r * A * B), both, both, method="fmm")
