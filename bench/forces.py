"""Times vector kernels over their scalar ones on the same points, and loose tolerances over tight ones."""

import argparse
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import swallowtail as st
from numpy.typing import NDArray

Array = NDArray[Any]

d = st.x - st.y
r = st.norm(d)
masked = st.zero_on_diagonal
WAVENUMBER = 10 * np.pi  # ten wavelengths across the sphere
SCALARS = {
    "1/r": masked(1 / r),
    "Yukawa": masked(st.exp(-3 * r) / r),
    "softened": 1 / st.sqrt(st.squared_norm(d) + 1e-4),
    "Helmholtz": masked(st.exp(1j * WAVENUMBER * r) / r),
}


@dataclass
class Row:
    kernel: st.formula
    scalar: str
    target: float
    clouds: tuple[str, ...] = ("cube", "sphere", "Plummer")


def with_gradient(name: str) -> Row:
    return Row(st.stack(SCALARS[name], st.grad_x(SCALARS[name])), name, 2.5)


ROWS = {
    "gradient of 1/r": with_gradient("1/r"),
    "gradient of Yukawa": with_gradient("Yukawa"),
    "gradient of softened": with_gradient("softened"),
    "double layer": Row(st.grad_y(SCALARS["1/r"]) @ st.y_data, "1/r", 2.5),
    "Biot-Savart": Row(masked(st.cross(st.y_data, d) / r**3), "1/r", 4),
    "Stokeslet": Row(masked(st.eye(3) / r + st.outer(d, d) / r**3), "1/r", 6),
    "Kelvin": Row(masked((1.8 * st.eye(3) / r + st.outer(d, d) / r**3) / (11.2 * np.pi)), "1/r", 6),
    "stresslet": Row(masked(st.outer(d, d) * (d @ st.y_data) / r**5), "1/r", 12),
    "combined field": Row(
        st.grad_y(SCALARS["Helmholtz"]) @ st.y_data - 1j * WAVENUMBER * SCALARS["Helmholtz"],
        "Helmholtz",
        3,
        ("sphere",),
    ),
}


def cloud(name: str, count: int) -> st.with_data:
    """Points that each carry a unit vector, which on the sphere is its normal."""
    rng = np.random.default_rng(1)
    units = rng.standard_normal((count, 3))
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    radii = ((0.999 * rng.random((count, 1))) ** (-2 / 3) - 1) ** -0.5
    return st.with_data({"cube": rng.random((count, 3)), "sphere": units, "Plummer": radii * units}[name], units)


@dataclass
class Times:
    once: float
    thirty: float
    """A plan and 30 applications."""
    error: float
    megabytes: float


def measure(kernel: st.formula, sources: st.with_data, repeats: int, tolerance: float = 1e-6) -> Times:
    """The best of some runs, in CPU seconds. The error is against direct sums on 100 targets."""
    targets = np.asarray(sources.points)
    exact = st.plan(kernel, targets[:100], sources, method="direct", dtype=np.float64)
    f = np.random.default_rng(2).standard_normal(exact.shape[1]).astype(targets.dtype)
    once = thirty = np.inf
    for _ in range(repeats):
        start = time.process_time()
        u = st.apply(kernel, targets, sources, f, tolerance=tolerance)
        once = min(once, time.process_time() - start)
        start = time.process_time()
        op = st.plan(kernel, targets, sources, tolerance=tolerance)
        op @ f
        first = time.process_time()
        op @ f
        thirty = min(thirty, first - start + 29 * (time.process_time() - first))
    wanted = exact @ f
    error = float(np.linalg.norm(u[: len(wanted)] - wanted) / np.linalg.norm(wanted))
    megabytes = st.plan(kernel, targets, sources, tolerance=tolerance, applications=1).report().memory_bytes / 1e6
    return Times(once, thirty, error, megabytes)


def show(name: str, own: Times, base: Times, target: float) -> None:
    print(
        f"{name:44}{own.once:8.3f}{own.once / base.once:8.2f}{own.thirty:8.2f}{own.thirty / base.thirty:8.2f}"
        f"{target:8.2f}{own.error:9.1e}{own.megabytes:6.0f}{base.megabytes:6.0f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help=f"pick the rows whose names hold one: {', '.join(ROWS)}, loose")
    parser.add_argument("--clouds", nargs="+", default=["cube", "sphere", "Plummer"])
    parser.add_argument("--points", type=int, default=125_000, help="the loose tolerances take eight times as many")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()

    def is_wanted(name: str) -> bool:
        return not given.words or any(word in name for word in given.words)

    print(f"{'':44}  once_s   ratio with_30   ratio  target    error    MB  base")
    for place in given.clouds:
        points = cloud(place, given.points)
        scalars: dict[str, Times] = {}
        for name, row in ROWS.items():
            if is_wanted(name) and place in row.clouds:
                if row.scalar not in scalars:
                    scalars[row.scalar] = measure(SCALARS[row.scalar], points, given.repeats)
                show(f"{name}, {place}", measure(row.kernel, points, given.repeats), scalars[row.scalar], row.target)
    if is_wanted("loose"):
        points = cloud("cube", 8 * given.points)
        single = st.with_data(np.asarray(points.points, np.float32), np.asarray(points.data, np.float32))
        tight, loose, in_double = (measure(SCALARS["1/r"], points, given.repeats, each) for each in (1e-6, 5e-3, 1e-3))
        show("1/r in a cube, tolerance 5e-3 over 1e-6", loose, tight, 0.35)
        show(
            "the same at 1e-3, float over double", measure(SCALARS["1/r"], single, given.repeats, 1e-3), in_double, 0.65
        )


if __name__ == "__main__":
    main()
