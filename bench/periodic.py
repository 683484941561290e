"""Times periodic sums of 1 / r, each as a plan and one application, over the same in free space or in a cube."""

import argparse
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import swallowtail as st

COULOMB = st.zero_on_diagonal(1 / st.norm(st.x - st.y))
SHEARED = [[1, 0, 0], [0.3, 1, 0], [0.2, -0.4, 1]]


@dataclass
class Row:
    name: str
    over: str
    target: float | None
    cell: Any
    kernel: st.formula = COULOMB
    share: float = 1
    """Of the points."""
    is_crowded: bool = False


ROWS = [
    Row("free space", "free space", None, None),
    Row("cube", "free space", 1.2, [1, 1, 1]),
    Row("cube, with forces", "cube", 2.5, [1, 1, 1], st.stack(COULOMB, st.grad_x(COULOMB))),
    Row("slab", "cube", 2, [1, 1, np.inf]),
    Row("sheared cell", "cube", 1.5, SHEARED),
    Row("cube, 1/125 of the points", "cube", 0.05, [1, 1, 1], share=1 / 125),
    Row("cube, half of the points in a speck", "cube", None, [1, 1, 1], is_crowded=True),
]


def measure(row: Row, count: int, repeats: int, tolerance: float) -> tuple[float, float, str]:
    """The best CPU seconds of some runs, the error against direct sums on 20 targets, and the method."""
    rng = np.random.default_rng(1)
    points = rng.random((round(row.share * count), 3)) @ (SHEARED if row.cell is SHEARED else np.eye(3))
    if row.is_crowded:
        points[::2] *= 1e-3
    f = rng.standard_normal(len(points))
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        op = st.plan(row.kernel, points, points, periodic=row.cell, tolerance=tolerance, applications=1)
        u = op @ f
        best = min(best, time.process_time() - start)
    exact = st.plan(row.kernel, points[:20], points, periodic=row.cell, tolerance=tolerance / 100, method="direct") @ f
    return best, float(np.linalg.norm(u[: len(exact)] - exact) / np.linalg.norm(exact)), op.report().method


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=125_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--tolerance", type=float, default=1e-6)
    given = parser.parse_args()
    print(f"{'':36}{'once':>8}{'ratio':>8}{'target':>8}{'error':>9}  method, over")
    seconds: dict[str, float] = {}
    for row in ROWS:
        seconds[row.name], error, method = measure(row, given.points, given.repeats, given.tolerance)
        ratio = seconds[row.name] / seconds[row.over]
        print(
            f"{row.name:36}{seconds[row.name]:8.3f}{ratio:8.3f}{row.target or '':>8}{error:9.1e}  {method}, {row.over}",
            flush=True,
        )


if __name__ == "__main__":
    main()
