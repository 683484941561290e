"""Kriging by GPBoost, with Vecchia's approximation and one thread: kriging.py TRAINING TEST."""

import sys
import time
from typing import Any

import gpboost
import numpy as np

MEAN = 44.49105
PARAMETERS = np.array([0.81, 16.40771, 1 / 0.75])  # the noise's variance, the signal's, and the length
NEIGHBOURS = 30


def vecchia_model(points: Any, neighbours: int) -> Any:
    return gpboost.GPModel(
        gp_coords=points,
        cov_function="exponential",
        gp_approx="vecchia",
        num_neighbors=neighbours,
        num_parallel_threads=1,
    )


def main(training: str, testing: str) -> None:
    known, wanted = np.loadtxt(training), np.loadtxt(testing)
    values = known[:, 2] - MEAN
    start = time.perf_counter()
    model = vecchia_model(known[:, :2], NEIGHBOURS)
    model.neg_log_likelihood(cov_pars=PARAMETERS, y=values)
    predicted = model.predict(y=values, cov_pars=PARAMETERS, gp_coords_pred=wanted[:, :2], predict_response=False)["mu"]
    seconds = time.perf_counter() - start
    miss = np.abs(MEAN + predicted - wanted[:, 2]).mean()
    print(f"S1 by GPBoost, {NEIGHBOURS} neighbours: {seconds:.3g} s, mean absolute error {miss:.4g}")


if __name__ == "__main__":
    main(*sys.argv[1:])
