"""Times FINUFFT or fmm3dpy on one row's points: wheels.py KIND POINTS DIM SIZE TOLERANCE.

Prints the seconds to plan and to apply, the relative l2 error on sampled rows, and the peak memory in MB.
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Transform = Callable[[Array], Array]


def finufft_plan(kind: str, targets: Array, sources: Array, size: int, tolerance: float) -> Transform:
    import finufft

    dim = targets.shape[1]
    if kind == "scattered":
        plan = finufft.Plan(3, dim, eps=tolerance, isign=1, nthreads=1)
        unused = [None] * (3 - dim)
        plan.setpts(*np.ascontiguousarray(sources.T), *unused, *np.ascontiguousarray(targets.T * (2 * np.pi / size)))
        return lambda f: np.asarray(plan.execute(f))
    plan = finufft.Plan(2, (size,) * dim, eps=tolerance, isign=1, nthreads=1)
    plan.setpts(*np.ascontiguousarray(targets.T * 2 * np.pi))
    if kind == "grid":
        return lambda f: np.asarray(plan.execute(f.reshape((size,) * dim)))
    # A cross lies in a full grid. Its highest frequency is just outside FINUFFT's band, so all move down by one.
    full = np.zeros((size,) * dim, complex)
    places = tuple((sources.T + size // 2 - 1).astype(int))
    shift = np.exp(2j * np.pi * targets.sum(axis=1))

    def on_full_grid(f: Array) -> Array:
        full[places] = f
        return np.asarray(plan.execute(full) * shift)

    return on_full_grid


def fmm_plan(points: Array, tolerance: float) -> Transform:
    import fmm3dpy

    return lambda f: np.asarray(4 * np.pi * fmm3dpy.lfmm3d(eps=tolerance, sources=points.T, charges=f, pg=1).pot)


def exact_row(kind: str, target: Array, sources: Array, size: int) -> Array:
    if kind == "coulomb":
        distances = np.linalg.norm(sources - target, axis=1)
        return np.asarray(np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0))
    return np.asarray(np.exp(2j * np.pi * ((sources @ target / (size if kind == "scattered" else 1)) % 1)))


def main(kind: str, stem: str, dim: int, size: int, tolerance: float) -> None:
    targets = np.fromfile(stem + ".targets").reshape(-1, dim)
    sources = np.fromfile(stem + ".sources").reshape(-1, dim)
    if kind == "grid":
        sources = (np.indices((size,) * dim).reshape(dim, -1).T - size // 2).astype(float)
    random = np.random.default_rng(1)
    f: Array = random.uniform(-1, 1, len(sources))
    if kind != "coulomb":
        f = f + 1j * random.uniform(-1, 1, len(sources))

    start = time.perf_counter()
    apply = fmm_plan(targets, tolerance) if kind == "coulomb" else finufft_plan(kind, targets, sources, size, tolerance)
    plan_seconds = time.perf_counter() - start
    u = apply(f)
    times: list[float] = []
    while sum(times) < 1 or (len(times) < 3 and sum(times) < 10):
        start = time.perf_counter()
        apply(f)
        times.append(time.perf_counter() - start)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6

    rows = random.choice(len(targets), 24, replace=False)
    exact = np.array([exact_row(kind, targets[i], sources, size) @ f for i in rows])
    print(plan_seconds, min(times), np.linalg.norm(u[rows] - exact) / np.linalg.norm(exact), megabytes)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5]))
