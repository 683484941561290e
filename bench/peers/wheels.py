"""Times ducc0, FINUFFT or fmm3dpy on one row's points: wheels.py PEER KIND POINTS DIM SIZE TOLERANCE WORST_ERROR.

Prints the seconds to plan, to apply and to do both once, the relative l2 error on sampled rows, and the peak memory in
MB beyond the code and the data of Python and its modules. A run with a larger error than WORST_ERROR is not repeated.
"""

import importlib
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Transform = Callable[[Array], Array]
# Kernels on one set of points in space, with the components of each target and of each source.
RADIAL = {"coulomb": (1, 1), "gradient": (4, 1), "layer": (1, 1), "stokes": (3, 3), "helmholtz": (1, 1)}


@dataclass
class Problem:
    """The kinds are scattered, from_grid, to_grid, cross and those in RADIAL. The points of a grid are not listed."""

    kind: str
    targets: Array
    sources: Array
    size: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,) * int(self.targets.shape[1])

    def count(self, of_targets: bool) -> int:
        is_grid = self.kind == ("to_grid" if of_targets else "from_grid")
        return int(np.prod(self.shape)) if is_grid else len(self.targets if of_targets else self.sources)

    def radial_row(self, row: int) -> Array:
        point, a = divmod(row, RADIAL[self.kind][0])
        gaps = self.targets[point] - self.sources
        r = np.linalg.norm(gaps, axis=1)
        inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
        entries: dict[str, Callable[[], Array]] = {
            "coulomb": lambda: inverse,
            "gradient": lambda: inverse if a == 0 else -gaps[:, a - 1] * inverse**3,
            "layer": lambda: (gaps * self.sources).sum(axis=1) * inverse**3,
            "stokes": lambda: (np.eye(3)[a] * inverse[:, None] + gaps * (gaps[:, a] * inverse**3)[:, None]).ravel(),
            "helmholtz": lambda: np.exp(2j * np.pi * r) * inverse,
        }
        return entries[self.kind]()

    def exact(self, row: int, f: Array) -> complex:
        if self.kind == "from_grid":
            f = f.reshape(self.shape)
            for coordinate in self.targets[row][::-1]:
                f = f @ np.exp(2j * np.pi * (coordinate * (np.arange(self.size) - self.size // 2) % 1))
            return complex(f)
        if self.kind in RADIAL:
            return complex(self.radial_row(row) @ f)
        is_grid = self.kind == "to_grid"
        target = np.array(np.unravel_index(row, self.shape)) - self.size // 2 if is_grid else self.targets[row]
        return complex(
            np.exp(2j * np.pi * (self.sources @ target / (self.size if self.kind == "scattered" else 1) % 1)) @ f
        )


def finufft_plan(problem: Problem, tolerance: float) -> Transform:
    import finufft

    estimate = 64  # FFTW_ESTIMATE, as for our own plans
    options: dict[str, Any] = {"eps": tolerance, "isign": 1, "nthreads": 1, "fftw": estimate}
    if problem.kind == "scattered":
        plan = finufft.Plan(3, len(problem.shape), **options)
        unused = [None] * (3 - len(problem.shape))
        frequencies = np.ascontiguousarray(problem.targets.T * (2 * np.pi / problem.size))
        plan.setpts(*np.ascontiguousarray(problem.sources.T), *unused, *frequencies)
        return lambda f: np.asarray(plan.execute(f))

    plan = finufft.Plan(1 if problem.kind == "to_grid" else 2, problem.shape, **options)
    plan.setpts(*np.ascontiguousarray(problem.targets.T * (2 * np.pi)))
    if problem.kind != "cross":
        return lambda f: np.asarray(plan.execute(f if problem.kind == "to_grid" else f.reshape(problem.shape))).ravel()

    # A cross lies in a full grid. Its highest frequency is just outside FINUFFT's band, so all move down by one.
    full = np.zeros(problem.shape, complex)
    places = tuple((problem.sources.T + problem.size // 2 - 1).astype(int))
    shift = np.exp(2j * np.pi * problem.targets.sum(axis=1))

    def on_full_grid(f: Array) -> Array:
        full[places] = f
        return np.asarray(plan.execute(full) * shift)

    return on_full_grid


def ducc_plan(problem: Problem, tolerance: float, once: bool = False) -> Transform:
    """With `once` it is ducc0's call without a plan, which keeps no copy of the points."""
    from ducc0 import nufft

    to_grid = problem.kind == "to_grid"
    out = np.empty(problem.shape if to_grid else len(problem.targets), complex)
    options = {"coord": problem.targets, "epsilon": tolerance, "nthreads": 1, "periodicity": 1.0}
    owner = nufft if once else nufft.plan(nu2u=to_grid, grid_shape=problem.shape, **options)
    more = options if once else {}
    if to_grid:
        return lambda f: np.asarray(owner.nu2u(points=f, forward=False, out=out, **more)).ravel()
    return lambda f: np.asarray(owner.u2nu(grid=f.reshape(problem.shape), forward=False, out=out, **more))


def fmm_plan(problem: Problem, tolerance: float) -> Transform:
    import fmm3dpy

    common: dict[str, Any] = {"eps": tolerance, "sources": problem.sources.T}

    def with_gradient(f: Array) -> Array:
        out = fmm3dpy.lfmm3d(charges=f, pg=2, **common)
        return np.vstack([out.pot, out.grad])

    # The points of the unit sphere are their own normals.
    calls: dict[str, Transform] = {
        "coulomb": lambda f: fmm3dpy.lfmm3d(charges=f, pg=1, **common).pot,
        "gradient": with_gradient,
        "layer": lambda f: fmm3dpy.lfmm3d(dipvec=problem.sources.T * f, pg=1, **common).pot,
        "stokes": lambda f: 2 * fmm3dpy.stfmm3d(stoklet=f.reshape(-1, 3).T, ifppreg=1, **common).pot,
        "helmholtz": lambda f: fmm3dpy.hfmm3d(zk=2 * np.pi + 0j, charges=f, pg=1, **common).pot,
    }
    return lambda f: np.asarray(4 * np.pi * calls[problem.kind](f).T.ravel())


def best_seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < 0.4 or (len(times) < 3 and sum(times) < 10):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def status_megabytes(name: str) -> float:
    words = Path("/proc/self/status").read_text().split()
    return float(words[words.index(name + ":") + 1]) * 1024 / 1e6


def main(peer: str, kind: str, stem: str, dim: int, size: int, tolerance: float, worst_error: float) -> None:
    importlib.import_module(peer)
    random = np.random.default_rng(1)
    of_python = status_megabytes("RssAnon")
    targets = np.fromfile(stem + ".targets").reshape(-1, dim)
    has_one_list = kind in ("from_grid", "to_grid", *RADIAL)
    problem = Problem(kind, targets, targets if has_one_list else np.fromfile(stem + ".sources").reshape(-1, dim), size)
    inputs = problem.count(of_targets=False) * RADIAL.get(kind, (1, 1))[1]
    is_real = kind in RADIAL and kind != "helmholtz"
    f: Array = random.uniform(-1, 1, inputs) if is_real else random.uniform(-1, 1, 2 * inputs).view(complex)

    planners: dict[str, Callable[[Problem, float], Transform]] = {
        "finufft": finufft_plan,
        "ducc0": ducc_plan,
        "fmm3dpy": fmm_plan,
    }
    start = time.perf_counter()
    apply = planners[peer](problem, tolerance)
    plan_seconds = time.perf_counter() - start
    u = apply(f)
    once_seconds = time.perf_counter() - start
    apply_seconds = once_seconds - plan_seconds
    megabytes = status_megabytes("VmHWM") - status_megabytes("RssFile") - of_python
    rows = random.choice(len(u), 24, replace=False)
    exact = np.array([problem.exact(row, f) for row in rows])
    error = np.linalg.norm(u[rows] - exact) / np.linalg.norm(exact)
    if error <= worst_error and once_seconds < 3:
        once_seconds = apply_seconds = best_seconds(lambda: apply(f))
        if peer != "fmm3dpy":  # It has no plans.
            plan_seconds = best_seconds(lambda: planners[peer](problem, tolerance))
            whole = ducc_plan(problem, tolerance, once=True) if peer == "ducc0" else None
            once_seconds = best_seconds(lambda: (whole or planners[peer](problem, tolerance))(f))
    print(plan_seconds, apply_seconds, once_seconds, error, megabytes)


if __name__ == "__main__":
    peer, kind, stem, dim, size, tolerance, worst_error = sys.argv[1:]
    main(peer, kind, stem, int(dim), int(size), float(tolerance), float(worst_error))
