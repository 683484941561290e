"""Compares the planner's prices with measured times, for every method that could serve each of some problems.

A price is in cycles of the cost model, of which only ratios matter. So the seconds for a cycle are the geometric mean
over all rows, and a row's ratio is its measured time over its price in that unit. The regret of a problem is the time
of the planner's own choice over that of the best pinned method.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import swallowtail as st
from numpy.typing import NDArray

Array = NDArray[Any]
rng = np.random.default_rng(1)
r = st.norm(st.x - st.y)
coulomb = st.zero_on_diagonal(1 / r)


def sphere(count: int) -> Array:
    points = rng.standard_normal((count, 3))
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def box(dim: int, width: float = 1) -> Callable[[int], Array]:
    return lambda count: width * rng.random((count, dim))


@dataclass
class Problem:
    kernel: st.formula
    points: Callable[[int], Array]
    count: int = 100_000
    tolerance: float = 1e-6


PROBLEMS = {
    "1/r, sphere": Problem(coulomb, sphere),
    "1/r, large sphere": Problem(coulomb, sphere, 1_000_000),
    "1/r, cube": Problem(coulomb, box(3)),
    "1/r, cube, 3 digits": Problem(coulomb, box(3), tolerance=1e-3),
    "1/r, sphere, 9 digits": Problem(coulomb, sphere, tolerance=1e-9),
    "1/r, small sphere": Problem(coulomb, sphere, 10_000),
    "gradient, sphere": Problem(st.stack(coulomb, st.grad_x(coulomb)), sphere),
    "Stokeslet, sphere": Problem(
        st.eye(3) * coulomb - st.grad_x(st.grad_x(st.zero_on_diagonal(r))) / 2, sphere, 30_000
    ),
    "exp(-r), square": Problem(st.exp(-r), box(2)),
    "log r, square": Problem(st.zero_on_diagonal(st.log(r)), box(2)),
    "Gaussian, cube": Problem(st.gaussian(0.2), box(3)),
    "sinc, line": Problem(st.sinc(st.x - st.y), box(1, 5e5), 1_000_000),
    "Helmholtz, sphere": Problem(st.zero_on_diagonal(st.exp(25j * r) / r), sphere, 30_000),
    "Fourier, square": Problem(st.fourier(1 / 200), box(2)),
}


def timed(problem: Problem, points: Array, **options: Any) -> tuple[st.report, float, float]:
    """The report, and the CPU seconds of the plan and of a warm application. First touches count for the plan."""
    start = time.process_time()
    op = st.plan(problem.kernel, points, points, tolerance=problem.tolerance, **options)
    f = np.ones(op.shape[1])
    op @ f
    first = time.process_time()
    op @ f
    warm = time.process_time() - first
    return op.report(), max(first - start - warm, 1e-4), warm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help=f"pick the problems whose names hold one: {'; '.join(PROBLEMS)}")
    parser.add_argument("--applications", type=int, default=30)
    parser.add_argument("--rivals", type=float, default=8, help="time the methods that are priced within this factor")
    given = parser.parse_args()
    count = given.applications
    rows: list[tuple[str, float, float, float, float]] = []
    regrets: dict[str, float] = {}
    for name, problem in PROBLEMS.items():
        if given.words and not any(word in name for word in given.words):
            continue
        points = problem.points(problem.count)
        chosen, *own = timed(problem, points, applications=count)
        prices = {
            each.method: each.plan_cycles + count * each.apply_cycles for each in chosen.offers if not each.refusal
        }
        totals = [own[0] + count * own[1]]
        for method in (each for each, price in prices.items() if price < given.rivals * prices[chosen.method]):
            try:
                pinned, plan, warm = timed(problem, points, applications=count, method=method)
            except st.error:
                continue  # An estimate is no promise that the method takes the problem.
            offer = next(each for each in pinned.offers if each.method == method)
            label = f"{name}: {method}{' (chosen)' if method == chosen.method else ''}"
            rows.append((label, plan, warm, offer.plan_cycles + count * offer.apply_cycles, offer.apply_cycles))
            totals.append(plan + count * warm)
        regrets[name] = totals[0] / min(totals)

    cycle = float(np.exp(np.mean([np.log((plan + count * warm) / total) for _, plan, warm, total, _ in rows])))
    print(f"{'':52}  plan_s apply_s   ratio: in all, of an application (a cycle is {cycle * 1e9:.2f} ns)")
    ratios = {}
    for label, plan, warm, total, apply in rows:
        ratios[label] = (plan + count * warm) / total / cycle
        print(f"{label:52}{plan:8.3f}{warm:8.3f}{ratios[label]:16.2f}{warm / apply / cycle:8.2f}")
    worst = max(ratios, key=lambda label: abs(np.log(ratios[label])))
    dearest = max(regrets, key=lambda name: regrets[name])
    print(f"The worst ratio of a time to its price is {ratios[worst]:.2f}, for {worst}.")
    print(f"The worst regret is {regrets[dearest]:.2f}, for {dearest}.")


if __name__ == "__main__":
    main()
