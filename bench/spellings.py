"""Times kernels as their fields write them, over the same matrices rewritten by hand: a plan and 30 applications.

Words on the command line choose the rows that hold them.
"""

import itertools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import swallowtail as st
from numpy.typing import NDArray

Array = NDArray[Any]
Plan = Callable[[], Any]  # A sum of operators is one of SciPy's.
COUNT = 65536
x, y = st.x, st.y
d = x - y
r = st.norm(d)


def plan(kernel: st.formula, targets: Any, sources: Any, tolerance: float = 1e-6) -> Plan:
    return lambda: st.plan(kernel, targets, sources, tolerance=tolerance)


def square(first: Array, second: Array) -> Array:
    return np.stack(np.meshgrid(first, second, indexing="ij"), -1).reshape(-1, 2)


def rows() -> Iterator[tuple[str, Plan, Plan, float]]:
    """A description, the plan as written, the plan by hand, and the ratio that it should keep."""
    random = np.random.default_rng(1)
    n, t = 1.0 + np.arange(COUNT), random.uniform(-1, 1, COUNT)
    yield "Dirichlet series", plan(y ** (1j * x), n / 4, n), plan(st.fourier(2 * np.pi), n / 4, np.log(n)), 2
    yield "Chebyshev series", plan(st.cos(y * st.acos(x)), t, n), plan(st.cos(x * y), np.arccos(t), n), 2

    q, distances = np.linspace(0, 1, COUNT), np.linspace(0, 30000, COUNT)
    debye = st.where(x * y > 0, st.sin(x * y) / (x * y), 1)
    yield "Debye's sum from zero", plan(debye, q, distances), plan(st.sin(x * y) / (x * y), q + 0.01, distances + 3), 2

    stars = random.standard_normal((COUNT, 3))
    soft = st.with_data(stars, 0.01 * np.exp(0.5 * random.standard_normal(COUNT)))
    own, common = 1 / st.sqrt(r**2 + st.x_data**2 + st.y_data**2), 1 / st.sqrt(r**2 + 2e-4)
    yield "a softening for each particle", plan(own, soft, soft, 1e-4), plan(common, stars, stars, 1e-4), 3

    sky, uvw = square(*[np.linspace(-0.05, 0.05, 512)] * 2), random.uniform(-1, 1, (200_000, 3)) * [2200, 2200, 1200]
    w_term = st.cis2pi(x[0] * y[0] + x[1] * y[1] + x[2] * (st.sqrt(1 - y @ y) - 1))
    lifted = np.c_[sky, np.sqrt(1 - (sky**2).sum(1)) - 1]
    yield "the w-term of radio astronomy", plan(w_term, uvw, sky), plan(st.fourier(), uvw, lifted), 2

    cube, lengths = random.random((COUNT, 3)), np.array([3000, 3000, 20.0])
    layers = cube * lengths
    yield (
        "a length for each axis",
        plan(st.matern(1.5, lengths), layers, layers),
        plan(st.matern(1.5, 1), cube, cube),
        2,
    )

    coulomb = st.zero_on_diagonal(1 / r)
    direct, image = plan(coulomb, cube, cube), plan(coulomb, cube, cube * [1, 1, -1])
    half_space = coulomb - 1 / st.norm(x - y * [1, 1, -1])
    yield "a charge and its image", plan(half_space, cube, cube), lambda: direct() - image(), 2

    angles = np.c_[np.pi * t, np.arcsin(random.uniform(-1, 1, COUNT))][: COUNT // 2]
    longitude, latitude = angles.T
    unit = np.c_[np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    arc = 2 * st.asin(st.sqrt(st.sin(d[1] / 2) ** 2 + st.cos(x[1]) * st.cos(y[1]) * st.sin(d[0] / 2) ** 2))
    yield "great circles over chords", plan(st.exp(-5 * arc), angles, angles), plan(st.exp(-5 * r), unit, unit), 4

    steps = np.arange(256) / 256
    panel, gather = square(4 * steps, 0.1 + steps / 2), square(30 * steps, 5 * steps)
    radon = st.cis2pi(y[0] * st.sqrt(x[0] ** 2 + (x[1] * y[1]) ** 2))
    yield "hyperbolic Radon from time zero", plan(radon, panel, gather), plan(radon, panel + [0.5, 0], gather), 4

    events = random.random((100_000, 3)) * [30, 12, 4]
    lag, places = 1 + d[2] ** 2, events[:, :2].copy()
    gneiting = st.exp(-st.sqrt(d[0] ** 2 + d[1] ** 2) / lag**0.25) / lag
    yield "Gneiting over space alone", plan(gneiting, events, events, 1e-4), plan(st.exp(-r), places, places, 1e-4), 100


def rows_of_other_fields() -> Iterator[tuple[str, Plan, Plan, float]]:
    random = np.random.default_rng(2)
    screen, aperture = random.uniform(-2e-3, 2e-3, (2, COUNT, 2))
    fresnel = st.cis2pi((d @ d) / (2 * 633e-9 * 0.1))
    yield "Fresnel diffraction", plan(fresnel, screen, aperture), plan(st.fourier(633e-9 * 0.1), screen, -aperture), 2

    prices = 100 * np.exp(random.standard_normal(COUNT))
    density, logs = st.exp(-((st.log(y / x) - 0.03) ** 2) / (2 * 0.2**2)) / y, np.log(prices)
    yield "Black and Scholes's density", plan(density, prices, prices), plan(st.gaussian(0.2), logs + 0.03, logs), 2

    wells, turn = random.uniform(0, 5000, (COUNT, 2)), np.array([[0.8, 0.6], [-0.6, 0.8]])
    along, across = 0.8 * d[0] + 0.6 * d[1], 0.8 * d[1] - 0.6 * d[0]
    drawdown = st.zero_on_diagonal(st.bessel_k(0, st.sqrt(along**2 / 900 + across**2 / 40) / 50))
    even, round_well = wells @ turn.T / np.sqrt([900, 40]) / 50, st.zero_on_diagonal(st.bessel_k(0, r))
    yield "wells in a leaky aquifer", plan(drawdown, wells, wells), plan(round_well, even, even), 2

    antennas, directions = random.uniform(-60, 60, (COUNT, 2)), random.random((COUNT, 2)) * [np.pi / 2, 2 * np.pi]
    pattern = st.cis2pi(st.sin(x[0]) * (y[0] * st.cos(x[1]) + y[1] * st.sin(x[1])))
    cosines = np.sin(directions[:, :1]) * np.c_[np.cos(directions[:, 1]), np.sin(directions[:, 1])]
    yield (
        "the pattern of an antenna array",
        plan(pattern, directions, antennas),
        plan(st.fourier(), cosines, antennas),
        2,
    )

    places = np.sqrt(random.uniform(0.01, 0.98, COUNT)) * np.exp(2j * np.pi * random.random(COUNT))
    vortices, logarithm = np.c_[places.real, places.imag], st.zero_on_diagonal(st.log(r))
    in_disk = logarithm - st.log(st.norm(x - y / (y @ y)) * st.norm(y))
    free, mirrored = (
        plan(logarithm, vortices, vortices),
        plan(logarithm, vortices, vortices / abs(places[:, None]) ** 2),
    )
    yield "vortices in a disk", plan(in_disk, vortices, vortices), lambda: free() - mirrored(), 2


def seconds(make: Plan) -> float:
    start = time.process_time()
    op = make()
    planned = time.process_time()
    f = np.ones(op.shape[1], op.dtype)
    op.matvec(f)
    first = time.process_time()
    op.matvec(f)
    return planned - start + 30 * (time.process_time() - first)


def best_seconds(make: Plan) -> float:
    """The best of three runs, or of those that fit in a second. A first run pays for fresh pages and FFTW's plans."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 1:
        times.append(seconds(make))
    return min(times)


if __name__ == "__main__":
    for name, written, by_hand, target in itertools.chain(rows(), rows_of_other_fields()):
        if len(sys.argv) == 1 or any(word in name for word in sys.argv[1:]):
            own = best_seconds(written)
            print(f"{name:34} {own:8.2f} s {own / best_seconds(by_hand):8.2f} times (target {target:g})", flush=True)
