"""Times what follows a solve, on one thread, and prints a table in Markdown."""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import ferreus_rbf
import numpy as np
import swallowtail as st
from ferreus_rbf import interpolant_config as ferreus
from kriging import MEAN, PARAMETERS, vecchia_model
from scipy.optimize import minimize

Result = TypeVar("Result")
Row = tuple[str, float, float | None, str]
"""The task, its seconds, those of one solve of the same system, and its outcome."""


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def seconds_of_a_solve(cov: Any, values: Any) -> float:
    return min(timed(lambda: cov.solve(values))[0] for _ in range(3))


def uncertainties(training: Path, test: Path, with_peers: bool) -> Iterator[Row]:
    known, new = np.loadtxt(training), np.loadtxt(test)[:, :2]
    points, values = known[:, :2], known[:, 2] - MEAN
    noise, variance, length = PARAMETERS
    kernel = variance * st.matern(0.5, length)
    cov = st.factorize(st.plan(kernel, points, points), noise)
    solve = seconds_of_a_solve(cov, values)

    some = np.random.default_rng(1).choice(len(new), 32, replace=False)
    across = variance * np.exp(-np.linalg.norm(points[:, np.newaxis] - new[some], axis=2) / length)
    tight = st.factorize(st.plan(kernel, points, points, tolerance=1e-10), noise)
    exact = variance - np.sum(across * tight.solve(across), axis=0)

    def worst(found: Any) -> str:
        return f"the worst of 32 errs by {100 * np.abs(found[some] / exact - 1).max():.1f}%"

    seconds, found = timed(lambda: cov.variances(new))
    yield f"Variances at {len(new):,} points, given {len(points):,}", seconds, solve, worst(found)
    for neighbours in (30, 100) if with_peers else ():
        model = vecchia_model(points, neighbours)
        options = {"y": values, "cov_pars": PARAMETERS, "predict_var": True, "predict_response": False}
        seconds, predicted = timed(lambda: model.predict(gp_coords_pred=new, **options))  # noqa: B023
        yield f"The same by GPBoost, with `num_neighbors={neighbours}`", seconds, None, worst(predicted["var"])
    seconds, draws = timed(lambda: cov.simulate(values, new, 8, 1))
    ratio = np.mean(draws.var(axis=1, ddof=1) / found)
    yield "A conditional draw there, as one of eight", seconds / 8, solve, f"they have {ratio:.2f} of those variances"


def fitting(table: Path) -> Iterator[Row]:
    data = np.loadtxt(table)
    points, values = data[:, :2], data[:, 2] - data[:, 2].mean()

    def factorized(logarithms: Any) -> tuple[Any, list[Any]]:
        variance, first, second = map(st.parameter, np.exp(logarithms[:3]))
        op = st.plan(variance * st.matern(1.5, [first, second]), points, points)
        return st.factorize(op, np.exp(logarithms[3])), [variance, first, second]

    def misfit(logarithms: Any) -> tuple[float, Any]:
        cov, parameters = factorized(logarithms)
        gradient = cov.log_likelihood_gradient(values, *parameters) * np.exp(logarithms)
        return -cov.log_likelihood(values) / len(values), -gradient / len(values)

    start = np.log([values.var(), *np.ptp(points, axis=0) / 10, values.var() / 10])
    # The search ends where the gradient is within its own error.
    options = {"gtol": 0.1 / np.sqrt(len(values))}
    seconds, best = timed(lambda: minimize(misfit, start, jac=True, method="L-BFGS-B", options=options))
    cov, parameters = factorized(best.x)
    solve = seconds_of_a_solve(cov, values)
    once, _ = timed(lambda: (cov.log_likelihood(values), cov.log_likelihood_gradient(values, *parameters)))
    yield f"The likelihood and its gradient by four parameters, {len(points):,} points, Matern 3/2", once, solve, ""
    outcome = f"{'converges' if best.success else 'stalls'} after {best.nfev} evaluations"
    yield "The fit by SciPy's L-BFGS-B, with all plans", seconds, None, outcome


def splines(count: int, with_peers: bool) -> Iterator[Row]:
    points = np.random.default_rng(1).random((count, 2))
    values = ferreus_rbf.RBFTestFunctions.franke_2d(points).ravel()
    r = st.norm(st.x - st.y)

    def miss(found: Any) -> str:
        return f"it misses the values by {np.linalg.norm(found.ravel() - values) / np.linalg.norm(values):.0e}"

    seconds, spline = timed(lambda: st.interpolate(st.zero_on_diagonal(r**2 * st.log(r)), points, values))
    outcome = f"{spline.report().iterations} iterations; {miss(spline(points))}"
    yield f"A thin-plate spline through {count:,} points", seconds, None, outcome
    if with_peers:
        accuracy = ferreus.FittingAccuracy(1e-6, ferreus.FittingAccuracyType.Relative)
        settings = ferreus.InterpolantSettings(ferreus.RBFKernelType.ThinPlateSpline, fitting_accuracy=accuracy)
        seconds, theirs = timed(lambda: ferreus_rbf.RBFInterpolator(points, values[:, np.newaxis], settings))
        yield "The same by ferreus_rbf", seconds, None, miss(theirs.evaluate(points))


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/statistics", description=__doc__)
    parser.add_argument("--kriging", nargs=2, type=Path, metavar=("TRAINING", "TEST"), help="Heaton's two tables")
    parser.add_argument("--fit", type=Path, metavar="TABLE", help="two coordinates and a value in each line")
    parser.add_argument("--spline", type=int, default=100000, metavar="POINTS", help="0 for none")
    parser.add_argument("--no-peers", dest="with_peers", action="store_false")
    given = parser.parse_args()
    tasks = [
        uncertainties(given.kriging[0], given.kriging[1], given.with_peers) if given.kriging else iter(()),
        fitting(given.fit) if given.fit else iter(()),
        splines(given.spline, given.with_peers) if given.spline else iter(()),
    ]
    print("| Task | Seconds | In solves | Outcome |\n| --- | --- | --- | --- |")
    for words, seconds, solve, outcome in (row for task in tasks for row in task):
        print(f"| {words} | {seconds:.3g} | {f'{seconds / solve:.1f}' if solve else ''} | {outcome} |", flush=True)


if __name__ == "__main__":
    main()
