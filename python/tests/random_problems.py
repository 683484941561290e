"""Seeded problems for every method, on awkward points, with their entries from NumPy and SciPy alone.

python random_problems.py FIRST COUNT runs that many seeds, and lists those that break a promise.
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
from scipy import special

import swallowtail as st

# The names that profiles use, as the library and as NumPy spell them.
FORMULAS = SimpleNamespace(**{name: getattr(st, name) for name in st.__all__})
NUMBERS = SimpleNamespace(
    **{name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "tanh", "log1p", "expm1", "sinc", "where")},
    abs=np.abs,
    max=np.maximum,
    min=np.minimum,
    atan=np.arctan,
    erf=special.erf,
    erfc=special.erfc,
    lgamma=special.gammaln,
    bessel_j=special.jv,
    bessel_k=special.kv,
)


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def decades(self, low, high):
        return float(np.exp(self.between(np.log(low), np.log(high))))

    def sometimes(self, chance):
        return self.random.random() < chance

    def profile(self):
        """A function of t >= 0 that is finite there, for either spelling."""
        edge, shift, power = self.between(0.2, 3), self.decades(1e-3, 1), self.between(-3, 2)
        steep, nu = self.decades(1, 300), self.one_of(0, 0.5, 1, 1.3, 2)
        return self.one_of(
            lambda m, t: m.exp(-t),
            lambda m, t: m.exp(-t * t),
            lambda m, t: 1 / (t + shift),
            lambda m, t: (t + shift) ** power,
            lambda m, t: t ** (edge / 3),
            lambda m, t: (1 + t * t) ** power,
            lambda m, t: m.max(edge - t, 0) ** 3,
            lambda m, t: m.min(t, edge),
            lambda m, t: m.where(t < edge, 1, 0.99 / (t + shift)),
            lambda m, t: m.abs(t - edge),
            lambda m, t: m.tanh(steep * (t - edge)),
            lambda m, t: m.exp(-((steep * (t - edge)) ** 2)),
            lambda m, t: m.atan(t),
            lambda m, t: m.erfc(t),
            lambda m, t: m.log1p(t),
            lambda m, t: m.log(t + shift),
            lambda m, t: m.lgamma(m.min(t, 50) + shift),
            lambda m, t: m.sinc(t),
            lambda m, t: m.bessel_j(nu, t),
            lambda m, t: m.bessel_k(nu, t + shift),
            lambda m, t: m.exp(-t) * m.cos(3 * t),
            lambda m, t: (1 + t + t * t / 3) * m.exp(-t),
        )

    def mixture(self):
        first, second, weight = self.profile(), self.profile(), self.decades(1e-6, 1)
        return self.one_of(
            first,
            first,
            lambda m, t: first(m, t) + weight * second(m, 2 * t),
            lambda m, t: first(m, t) * second(m, t / 2),
        )

    def cloud(self, count, dim):
        """Scattered, crowded, on a line, repeated, nearly repeated, graded, or on or near a lattice."""
        points = self.random.random((count, dim))
        kind = self.one_of("plain", "plain", "crowds", "line", "repeats", "twins", "graded", "lattice", "jitter")
        copies = self.random.random(count) < 0.6
        if kind == "crowds":
            points[copies] = (
                points[self.random.integers(5, size=copies.sum())] + self.decades(1e-9, 1e-2) * points[copies]
            )
        if kind == "line":
            points[:, 1:] = points[:, :1] / 2
        if kind in ("repeats", "twins"):
            gap = 0 if kind == "repeats" else self.decades(1e-15, 1e-7)
            points[copies] = points[self.random.integers(count, size=copies.sum())] + gap * points[copies]
        if kind == "graded":
            points **= 6
        if kind in ("lattice", "jitter"):
            points = self.lattice(count, dim, kind == "jitter")
        return points

    def lattice(self, count, dim, jitters):
        side = round(count ** (1 / dim))
        axis = self.one_of(np.arange(side) / (side - 1), np.linspace(0, 1, side))
        points = np.stack(np.meshgrid(*[axis] * dim, indexing="ij"), axis=-1).reshape(-1, dim)
        if jitters:
            points = np.r_[points, points[:: self.one_of(1, 7)]]
            points = points + self.decades(1e-16, 1e-6) * self.random.standard_normal(points.shape)
        return points


@dataclass
class Problem:
    formula: object
    entries: object  # (target rows, source rows) -> an array (targets, sources) or (targets, rows, sources, columns)
    targets: np.ndarray
    sources: np.ndarray
    options: dict = field(default_factory=dict)
    data: np.ndarray = None  # of the sources, after the coordinates in the rows that `entries` gets

    def plan(self):
        sources = (
            self.sources if self.data is None else st.with_data(self.sources, self.data.astype(self.sources.dtype))
        )
        # A pinned convolution may take all the memory that it is allowed.
        return st.plan(self.formula, self.targets, sources, threads=1, memory_limit=2**31, **self.options)

    def block(self, rows, columns):
        data = [] if self.data is None else [self.data.astype(self.sources.dtype)]
        x, y = self.targets.astype(float)[rows], np.hstack([self.sources, *data]).astype(float)[columns]
        with np.errstate(all="ignore"):
            values = self.entries(x[:, None], y[None])
        return values if values.ndim == 2 else values.reshape(values.shape[0] * values.shape[1], -1)


def length(vectors):
    return np.sqrt((vectors * vectors).sum(-1))


def inverse(values):
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def cis(turns):
    return np.exp(2j * np.pi * (turns - np.rint(turns)).astype(float))


d = st.x - st.y
r = st.norm(d)


def points_for(draw, dim, count, can_stray=True):
    """Two sets, or one twice. Some lie far from the origin, or have an outlier."""
    targets = draw.cloud(count, dim)
    sources = targets if draw.sometimes(0.5) else draw.cloud(count, dim)
    if can_stray and draw.sometimes(0.25):
        offset = round(draw.decades(10, 1e9))
        targets, sources = targets + offset, sources + offset
    if can_stray and draw.sometimes(0.15):
        outlier = np.full((1, dim), draw.one_of(30, 1e4, 1e20))
        targets, sources = np.r_[targets, outlier], np.r_[sources, outlier]
    return targets, sources


def radial(draw):
    dim = draw.one_of(1, 2, 2, 3)
    profile, scale = draw.mixture(), draw.decades(0.5, 30)
    points = points_for(draw, dim, draw.one_of(600, 1500) * dim)
    if draw.sometimes(0.25):
        power = draw.one_of(-1, -1, -2, draw.between(-1, 1))
        return Problem(
            st.zero_on_diagonal(r**power), lambda x, y: inverse(length(x - y) ** -power) * (length(x - y) > 0), *points
        )
    return Problem(profile(FORMULAS, scale * r), lambda x, y: profile(NUMBERS, scale * length(x - y)), *points)


def on_lattices(draw):
    dim = draw.one_of(1, 1, 2, 3)
    profile, scale, offset = draw.mixture(), draw.decades(0.5, 30), draw.one_of(0, 0, 1e3, 1.7e9)
    points = [draw.lattice(1000, dim, draw.sometimes(0.3)) + offset for _ in range(2)]
    if draw.sometimes(0.3):
        return Problem(
            st.where(d[0] >= 0, st.exp(-scale * r), 0),
            lambda x, y: (x[..., 0] >= y[..., 0]) * np.exp(-scale * length(x - y)),
            *points,
        )
    return Problem(profile(FORMULAS, scale * r), lambda x, y: profile(NUMBERS, scale * length(x - y)), *points)


def band_limited(draw):
    dim = draw.one_of(1, 1, 2)
    scale = draw.decades(1, 300 if dim == 1 else 10)
    kernel = draw.one_of(lambda m, u: m.exp(-u * u), lambda m, u: m.sinc(u), lambda m, u: m.cos(u) / (4 + u * u))
    formula = kernel(FORMULAS, scale * d[0]) * (kernel(FORMULAS, scale * d[1]) if dim == 2 else 1)
    return Problem(formula, lambda x, y: kernel(NUMBERS, scale * (x - y)).prod(-1), *points_for(draw, dim, 1500))


def of_both_points(draw):
    profile, scale, shift = draw.mixture(), draw.decades(0.3, 10), draw.decades(1e-5, 1)
    inner = draw.one_of(
        lambda m, a, b: m.abs(a * b), lambda m, a, b: m.abs(a + b) + shift, lambda m, a, b: m.abs(a * a - b)
    )
    points = points_for(draw, draw.one_of(1, 1, 2), 1000, can_stray=False)
    if draw.sometimes(0.3):
        return Problem(
            1 / (st.abs(st.x[0] + st.y[-1 + points[0].shape[1]]) + shift),
            lambda x, y: 1 / (np.abs(x[..., 0] + y[..., -1]) + shift),
            *points,
        )
    return Problem(
        profile(FORMULAS, scale * inner(FORMULAS, st.x[0], st.y[0])),
        lambda x, y: profile(NUMBERS, scale * inner(NUMBERS, x[..., 0], y[..., 0])),
        *points,
    )


def fourier(draw):
    dim = draw.one_of(1, 1, 2, 3)
    band = draw.decades(2, {1: 2000, 2: 30, 3: 5}[dim])
    targets, sources = points_for(draw, dim, 800, can_stray=False)
    targets = targets + draw.one_of(0, 0, 1000)

    def waves(x, y):
        return cis(band * (x.astype(np.longdouble) * y).sum(-1))

    wave = st.cis2pi(band * st.dot(st.x, st.y))
    kind = draw.one_of("wave", "wave", "sine", "scaled", "product")
    if kind == "sine":
        return Problem(
            st.sin(2 * np.pi * band * st.dot(st.x, st.y)),
            lambda x, y: waves(x, y).imag,
            targets - targets.min(),
            sources,
        )
    if kind == "scaled":
        return Problem(wave * st.exp(-3 * st.y[0]), lambda x, y: waves(x, y) * np.exp(-3 * y[..., 0]), targets, sources)
    if kind == "product" and dim < 3:
        profile = draw.profile()
        return Problem(
            wave * profile(FORMULAS, r),
            lambda x, y: waves(x, y) * profile(NUMBERS, length(x - y)),
            targets - targets.min(),
            sources,
        )
    return Problem(wave, waves, targets, sources)


def curved_phase(draw):
    band, bend = draw.decades(5, 300), draw.between(0.05, 0.5)
    phase = draw.one_of(
        lambda m, a, b: band * (a * b + bend * m.sin(3 * a) * b * b),
        lambda m, a, b: band * (1 + a * a + bend * b) ** 0.5 * b,
        lambda m, a, b: band * m.log(2 + a + b),
    )
    formula = st.cis2pi(phase(FORMULAS, st.x[0], st.y[0]))
    return Problem(
        formula, lambda x, y: cis(phase(NUMBERS, x[..., 0], y[..., 0])), *points_for(draw, 1, 1000, can_stray=False)
    )


def helmholtz(draw):
    dim = draw.one_of(2, 2, 3)
    turns, power = draw.decades(2, 20 if dim == 2 else 4), draw.one_of(0.5, 1)
    formula = st.zero_on_diagonal(st.cis2pi(turns * r) / r**power)
    points = points_for(draw, dim, 1500, can_stray=False)
    return Problem(formula, lambda x, y: cis(turns * length(x - y)) * inverse(length(x - y)) ** power, *points)


def matrices(draw):
    dim = draw.one_of(2, 2, 3)
    targets, sources = points_for(draw, dim, 400 * dim)
    soft = draw.decades(1e-4, 1) ** 2
    kind = draw.one_of("gradient", "stokeslet", "layer")
    if kind == "gradient":

        def force(x, y):
            return np.moveaxis(-(x - y) * (length(x - y) ** 2 + soft)[..., None] ** -1.5, 2, 1)[..., None]

        return Problem(st.grad_x(1 / st.sqrt(st.squared_norm(d) + soft)), force, targets, sources)
    if kind == "stokeslet":

        def flow(x, y):
            gaps, size = x - y, inverse(length(x - y))[..., None, None]
            return np.moveaxis(np.eye(dim) * size + gaps[..., :, None] * gaps[..., None, :] * size**3, 2, 1)

        return Problem(st.zero_on_diagonal(st.eye(dim) / r + st.outer(d, d) / r**3), flow, targets, sources)

    def layer(x, y):
        return ((x - y[..., :dim]) * y[..., dim:]).sum(-1) * inverse(length(x - y[..., :dim])) ** dim

    normals = draw.random.standard_normal(sources.shape)
    return Problem(st.zero_on_diagonal(st.dot(d, st.y_data) / r**dim), layer, targets, sources, data=normals)


def widths(draw):
    """A kernel that is no polynomial in its data, some of which are outliers."""
    dim = draw.one_of(1, 2, 2)
    targets, sources = points_for(draw, dim, 800 * dim, can_stray=False)
    data = draw.decades(0.02, 1) * (1 + draw.between(0, 3) * draw.random.random((len(sources), 1)))
    data[draw.random.integers(len(data), size=draw.one_of(0, 1, 5))] *= draw.one_of(0.02, 0.2, 5)
    profile = draw.one_of(lambda m, t: m.exp(-t * t), lambda m, t: m.exp(-t), lambda m, t: 1 / (1 + t * t))
    return Problem(
        profile(FORMULAS, r / st.y_data[0]),
        lambda x, y: profile(NUMBERS, length(x - y[..., :dim]) / y[..., dim]),
        targets,
        sources,
        data=data,
    )


def periodic(draw):
    dim = draw.one_of(1, 1, 2)
    periods = np.array([1, draw.one_of(1, 1.5, 2)][:dim])
    rate, echo = draw.decades(8, 40), draw.one_of(0, 0, 2, 5) if dim == 1 else 0
    profile = draw.one_of(lambda m, t: m.exp(-t), lambda m, t: m.exp(-t * t / 9), lambda m, t: (1 + t) * m.exp(-t))
    reach = np.arange(-5 - echo, 6 + echo)
    shifts = np.stack(np.meshgrid(*[reach] * dim), axis=-1).reshape(-1, dim) * periods
    centre = np.r_[echo, np.zeros(dim - 1)]

    def images(x, y):
        return sum(profile(NUMBERS, rate * length(x - y + shift - centre)) for shift in shifts)

    formula = profile(FORMULAS, rate * (st.abs(d[0] - echo) if echo else r))
    return Problem(formula, images, *points_for(draw, dim, 600, can_stray=False), {"periodic": list(periods)})


FAMILIES = [
    (radial, ["fmm", "fmm", "h2_matrix", None]),
    (radial, ["fmm", "h2_matrix", "h2_matrix", None]),
    (on_lattices, ["fft_convolution", None]),
    (band_limited, ["fft_convolution", "fft_convolution", None]),
    (of_both_points, ["low_rank", "h2_matrix", None]),
    (fourier, ["nufft", "nufft", "fourier_butterfly", None]),
    (curved_phase, ["phase_butterfly", "skeleton_butterfly", "h2_matrix"]),
    (helmholtz, ["ifgf", "ifgf", "h2_matrix"]),
    (matrices, ["fmm", "h2_matrix"]),
    (widths, ["h2_matrix"]),
    (periodic, ["fmm", "fmm", "ewald"]),
]


def problem_for(seed):
    draw = Draw(seed)
    family, methods = FAMILIES[seed % len(FAMILIES)]
    problem = family(draw)
    tightest = 1e-7 if problem.targets.shape[1] == 3 or family is helmholtz else 1e-10
    problem.options["tolerance"] = draw.decades(tightest, 1e-2)
    if draw.sometimes(0.2) and np.abs(problem.targets).max() < 100:
        problem.targets, problem.sources = problem.targets.astype(np.float32), problem.sources.astype(np.float32)
        problem.options["tolerance"] = draw.decades(1e-4, 1e-2)
    if method := draw.one_of(*methods):
        problem.options["method"] = method
    return problem


def telling_points(points, data, random):
    """The ends of the first axis, of the data, and a few others."""
    columns = [points[:, 0]] + ([] if data is None else [data[:, 0]])
    ends = [find(values) for values in columns for find in (np.argmin, np.argmax)]
    return np.unique(np.r_[ends, random.integers(len(points), size=5)])


def errors_of(op, problem, seed):
    """The worst entry beside the largest, and the l2 error for random coefficients, from some rows and columns. If
    either looks too large, both come from the whole matrix."""
    random = np.random.default_rng(seed)
    rows = telling_points(problem.targets, None, random)
    columns = telling_points(problem.sources, problem.data, random)

    def lines(operator, points, count):
        each = operator.shape[1] // count
        chosen = (points[:, None] * each + np.arange(each)).ravel()
        units = np.zeros((operator.shape[1], len(chosen)), operator.dtype)
        units[chosen, np.arange(len(chosen))] = 1
        return operator @ units

    everything = slice(None)
    exact = [problem.block(everything, columns), problem.block(rows, everything).conj().T]
    found = [lines(op, columns, len(problem.sources)), lines(op.H, rows, len(problem.targets))]
    misses = np.concatenate([np.abs(a - b).ravel() for a, b in zip(found, exact, strict=True)])
    sizes = np.concatenate([np.abs(each).ravel() for each in exact])
    least = np.finfo(op.dtype).tiny / np.finfo(op.dtype).eps
    entry = misses.max() / max(sizes.max(), least)
    l2 = np.linalg.norm(misses / max(sizes.max(), least)) / max(np.linalg.norm(sizes / max(sizes.max(), least)), 1)
    if max(entry, l2) <= problem.options["tolerance"] / 4:
        return entry, l2
    matrix = problem.block(everything, everything)
    largest = max(np.abs(matrix).max(), least)
    f = random.standard_normal((op.shape[1], 8)).astype(np.finfo(op.dtype).dtype)
    sums = matrix / largest @ f
    l2 = np.median(
        np.linalg.norm((op @ f) / np.float64(largest) - sums, axis=0) / np.maximum(np.linalg.norm(sums, axis=0), 1e-3)
    )
    return misses.max() / largest, l2


def outcome_of(seed):
    """The report and the larger of the two errors, in tolerances. A refusal gives None, and its message."""
    problem = problem_for(seed)
    try:
        op = problem.plan()
        return op.report(), max(errors_of(op, problem, seed)) / problem.options["tolerance"]
    except st.error as refusal:
        return None, str(refusal)


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[1]) + int(sys.argv[2])):
        report, error = outcome_of(seed)
        if report is None:
            counts["refused"] += 1
            continue
        counts[report.method if report.direct_share < 0.9 else "direct"] += 1
        estimate = report.estimated_error / problem_for(seed).options["tolerance"]
        if not error <= 1 or error > 5 * estimate + 1e-3:
            counts["broken" if not error <= 1 else "underestimated"] += 1
            print(
                f"seed {seed}: {report.method} is off by {error:.2g} tolerances, and estimates {estimate:.2g}",
                flush=True,
            )
    print(dict(counts))
