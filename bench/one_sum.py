"""Times one NUFFT of type 1 or 2 through st.apply, beside ducc0's and FINUFFT's calls without a plan.

Each library is asked for the loosest tolerance, in steps of a factor 2, at which its measured error meets the row's.
Memory is the growth of the peak of a fresh process during one call, and the arrays that the call is given.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import swallowtail as st
from numpy.typing import NDArray

Array = NDArray[Any]
LIBRARIES = ("swallowtail", "ducc0", "finufft")


@dataclass
class Row:
    shape: tuple[int, ...]
    to_grid: bool
    error: float
    count: int

    def inputs(self, count: int) -> tuple[Array, Array]:
        real = np.float32 if self.error > 1e-5 else np.float64
        rng = np.random.default_rng(1)
        points = rng.random((count, len(self.shape)), real)
        points -= 0.5
        values = rng.standard_normal(2 * (count if self.to_grid else int(np.prod(self.shape))), real)
        return points, values.view(np.result_type(real, np.complex64))

    def matrix(self, points: Array) -> tuple[st.formula, Any, Any]:
        modes = st.grid([-(n // 2) for n in self.shape], 1, self.shape)
        return (st.fourier(), modes, points) if self.to_grid else (st.fourier(), points, modes)


def transform(library: str, row: Row, points: Array, f: Array) -> Callable[[float], Array]:
    """A function of the tolerance. What a user of the library would have at hand is prepared beforehand."""
    given = f if row.to_grid else f.reshape(row.shape)
    if library == "swallowtail":
        return lambda eps: st.apply(*row.matrix(points), f, tolerance=eps)
    if library == "ducc0":
        from ducc0 import nufft

        def by_ducc(eps: float) -> Any:
            options = {"coord": points, "epsilon": eps, "nthreads": 1, "periodicity": 1.0, "forward": False}
            if row.to_grid:
                return nufft.nu2u(points=given, out=np.empty(row.shape, f.dtype), **options)
            return nufft.u2nu(grid=given, **options)

        return by_ducc
    import finufft

    call = getattr(finufft, f"nufft{len(row.shape)}d{1 if row.to_grid else 2}")
    arguments = [*np.multiply(points.T, 2 * np.pi, order="C"), given, *([row.shape] if row.to_grid else [])]
    return lambda eps: np.asarray(call(*arguments, eps=eps, isign=1, nthreads=1))


def sampled_error(row: Row, points: Array, f: Array, u: Array) -> float:
    """Against direct sums for some outputs."""
    picked = np.random.default_rng(2).integers(0, u.size, 24)
    kernel, targets, sources = row.matrix(points.astype(float))
    if row.to_grid:
        targets = np.array(np.unravel_index(picked, row.shape)).T - np.array(row.shape) // 2
    exact = st.apply(kernel, targets if row.to_grid else targets[picked], sources, f, method="direct", dtype=float)
    return float(np.linalg.norm(u.ravel()[picked] - exact) / np.linalg.norm(exact))


def peak_megabytes() -> float:
    return float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def measure(library: str, row: Row) -> tuple[float, float, float]:
    """CPU seconds, megabytes and the error."""
    points, f = row.inputs(row.count)
    call = transform(library, row, points, f)
    eps = 16 * row.error
    while (error := sampled_error(row, points, f, call(eps))) > row.error and eps > row.error / 4:
        eps /= 2
    seconds = np.inf
    for _ in range(3):
        start = time.process_time()
        call(eps)
        seconds = min(seconds, time.process_time() - start)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        return seconds, fresh.submit(megabytes, library, row, eps).result(), error


def megabytes(library: str, row: Row, eps: float) -> float:
    points, f = row.inputs(row.count)
    call = transform(library, row, points, f)
    before = peak_megabytes()
    call(eps)
    return peak_megabytes() - before + (points.nbytes + f.nbytes) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", nargs="+", type=float, default=[1e-6, 1e-12, 1e-4], help="above 1e-5 in float")
    parser.add_argument("--dims", nargs="+", type=int, default=[2, 3], choices=[2, 3])
    parser.add_argument("--points", type=int, default=1_000_000)
    given = parser.parse_args()
    print(f"{'':30}" + "".join(f"{name + ': s, MB, error':>28}" for name in LIBRARIES))
    gains, sizes = [], []
    for dim, error, to_grid in product(given.dims, given.errors, (True, False)):
        row = Row((1024, 1024) if dim == 2 else (100, 100, 100), to_grid, error, given.points)
        ours, ducc, finufft = results = [measure(library, row) for library in LIBRARIES]
        cells = "".join(f"{seconds:13.3f}{size:6.0f}{miss:9.1e}" for seconds, size, miss in results)
        print(f"{f'type {1 if to_grid else 2}, {dim}D, error {error:.0e}':30}{cells}", flush=True)
        gains.append(min(ducc[0], finufft[0]) / ours[0])
        sizes.append(ours[1] / ducc[1])
    print(f"The faster peer takes {np.exp(np.mean(np.log(gains))):.2f} times as long, as a geometric mean.")
    print(f"We take up to {max(sizes):.2f} times ducc0's memory.")


if __name__ == "__main__":
    main()
