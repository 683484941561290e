"""Times rows of the benchmark from Python, over the same from C++, on the same points and one thread."""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import swallowtail as st
from numpy.typing import NDArray

Array = NDArray[Any]
TIMES = ("plan_s", "apply_s", "once_s")


@dataclass
class Row:
    kernel: st.formula
    entries: Callable[[Array, Array], Array]
    """For one target and all sources."""
    dim: int
    target: float
    tolerance: float = 1e-6
    grid_side: int | None = None
    """Which side is the grid of modes, if one is."""


def coulomb(target: Array, sources: Array) -> Array:
    distances = np.linalg.norm(sources - target, axis=1)
    return np.asarray(np.divide(1, distances, out=np.zeros_like(distances), where=distances > 0))


def wave(target: Array, sources: Array) -> Array:
    return np.asarray(np.exp(2j * np.pi * (sources @ target)))


r = st.norm(st.x - st.y)
ROWS = {
    "H2": Row(st.exp(-r), lambda target, sources: np.exp(-np.linalg.norm(sources - target, axis=1)), 2, 1.5),
    "H3": Row(st.zero_on_diagonal(1 / r), coulomb, 3, 1.5),
    "N1-2": Row(st.fourier(), wave, 2, 1.1, 4e-5, grid_side=1),
    "N1-1": Row(st.fourier(), wave, 2, 1.1, 4e-5, grid_side=0),
}


def best_seconds_for(work: Callable[[], object], patience: float = 1) -> float:
    """As in timing.hpp."""
    runs: list[float] = []
    while len(runs) < 3 or sum(runs) < patience:
        start = time.perf_counter()
        work()
        runs.append(time.perf_counter() - start)
    return min(runs)


def in_cpp(benchmark: Path, name: str, folder: Path) -> dict[str, float]:
    """It leaves the row's points in the folder."""
    table = folder / "row.csv"
    subprocess.run([benchmark, name, "--csv", table, "--points", folder], check=True, stdout=subprocess.DEVNULL)
    figures = next(csv.DictReader(table.read_text().splitlines()))
    return {key: float(figures[key]) for key in (*TIMES, "error")}


def in_python(row: Row, points: Array) -> dict[str, float]:
    sides: list[Array | st.grid] = [points, points]
    listed = [points, points]
    if row.grid_side is not None:
        sides[row.grid_side] = st.grid([-512, -512], 1, 1024)
        listed[row.grid_side] = np.indices((1024, 1024)).reshape(2, -1).T - 512.0

    def plan(applications: int) -> st.linear_operator:
        return st.plan(row.kernel, sides[0], sides[1], tolerance=row.tolerance, threads=1, applications=applications)

    op = plan(30)
    random = np.random.default_rng(1)
    f = random.uniform(-1, 1, op.cols() * op.dtype.itemsize // 8).view(op.dtype)
    u = op @ f
    sampled = random.choice(op.rows(), 24)
    exact = np.array([row.entries(listed[0][i], listed[1]) @ f for i in sampled])
    return {
        "error": float(np.linalg.norm(u[sampled] - exact) / np.linalg.norm(exact)),
        "apply_s": best_seconds_for(lambda: op.apply(f, u)),
        "plan_s": best_seconds_for(lambda: plan(30), 0.3),
        "once_s": best_seconds_for(lambda: plan(1).apply(f, u)),
    }


def compare(benchmark: Path, name: str, turns: int) -> str:
    row, cpp, python = ROWS[name], [], []
    with tempfile.TemporaryDirectory() as folder:
        for turn in range(turns):
            print(f"{name}: turn {turn + 1} of {turns}", end="\r", file=sys.stderr, flush=True)
            cpp.append(in_cpp(benchmark, name, Path(folder)))
            python.append(in_python(row, np.fromfile(f"{folder}/{name}.targets").reshape(-1, row.dim)))
    cells = [f"{name:5}"]
    for key in TIMES:
        ours, theirs = (min(run[key] for run in runs) for runs in (python, cpp))
        missed = key != "plan_s" and ours > row.target * theirs
        cells.append(f"{key} {ours:.4f} / {theirs:.4f} = {ours / theirs:.2f}{' MISSED' if missed else ''}")
    return "   ".join([*cells, f"target {row.target}", f"error {python[0]['error']:.1e} / {cpp[0]['error']:.1e}"])


def main() -> None:
    parser = argparse.ArgumentParser("bench/python", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; by default all")
    parser.add_argument("--turns", type=int, default=3, help="the best of this many is taken; 3")
    parser.add_argument("--benchmark", type=Path, required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if not set(given.rows) <= ROWS.keys() or given.turns < 1:
        parser.error(f"the rows are {', '.join(ROWS)}, and the turns 1 or more")
    print("Python / C++. The target is for an application, and for a plan with one.")
    for name in given.rows or ROWS:
        print(compare(given.benchmark, name, given.turns), flush=True)


if __name__ == "__main__":
    main()
