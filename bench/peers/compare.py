"""Runs rows of the benchmark, then the peers on the same points at equal achieved error, one thread each."""

import argparse
import csv
import importlib.util
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ALIASES = {"F1": "curves/1024", "F2": "curves/32768", "F3": "spheres/128", "G3": "spheres/128", "G1": "dense1/1048576"}
ALIASES |= {"G2": "line/1048576", "C3": "cross/2/14", "P1": "disk/1048576", "P2": "disk/1048576"}
ALIASES |= {"H4": "cube/0", "H5": "cube/0"}
for row, grid in {"N1": "2/1024", "N2": "3/100", "N2t": "3/100", "N3": "1/10000"}.items():
    ALIASES |= {f"{row}-1": f"to_grid{grid}", f"{row}-2": f"dense{grid}"}
NAMES = {"automatic": "the planner's choice", "butterfly": "our butterfly", "gridding": "our NUFFT"}
NAMES |= {"finufft": "FINUFFT", "horner": "Horner's rule"}
SCATTERED = {"line": 1, "curves": 2, "spheres": 3}
MEMORY = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
# NumPy asks for huge pages for its arrays. This has malloc do the same for everyone's.
ENVIRONMENT = os.environ | {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
}


@dataclass
class Result:
    problem: str
    solver: str
    """A peer, or for our own rows the engine that is pinned, or else "automatic"."""
    method: str
    """Empty for a peer."""
    plan_s: float
    apply_s: float
    once_s: float
    error: float
    peak_MB: float


@dataclass
class Peer:
    name: str
    command: Callable[[float], list[str]]
    installed: bool
    grid_bytes: float = 0
    is_wheel: bool = False


def peers_for(problem: str, stem: str, programs: Path) -> list[Peer]:
    def wheel(name: str, kind: str, dim: int, size: int, grid_bytes: float = 0) -> Peer:
        start = [sys.executable, str(Path(__file__).with_name("wheels.py")), name, kind, stem, str(dim), str(size)]
        return Peer(name, lambda eps: [*start, str(eps)], importlib.util.find_spec(name) is not None, grid_bytes, True)

    def hmat(dim: int) -> Peer:
        start = [str(programs / "hmat_oss"), stem + ".targets", "--dim", str(dim), "--tolerance"]
        return Peer("hmat-oss", lambda eps: [*start, str(eps)], (programs / "hmat_oss").exists())

    family, *numbers = problem.split("/")
    if family in SCATTERED:
        size, dim = int(numbers[0]), SCATTERED[family]
        return [wheel("finufft", "scattered", dim, size, 40 * (1.3 * size) ** dim)]
    if family.startswith(("dense", "to_grid")):
        kind = "from_grid" if family.startswith("dense") else "to_grid"
        return [wheel(name, kind, int(family[-1]), int(numbers[0])) for name in ("ducc0", "finufft")]
    if family == "cross":
        dim, size = int(numbers[0]), 2 ** int(numbers[1])
        return [wheel("finufft", "cross", dim, size, 60 * size**dim)] if dim <= 3 else []
    if family == "disk":
        return [Peer("horner", lambda _: [str(programs / "horner"), stem + ".targets"], True)]
    if family.startswith("V1-"):
        return [wheel("fmm3dpy", family[3:], 3, 0)]
    if family in ("W1", "helmholtz"):
        return [wheel("fmm3dpy", "helmholtz", 3, 0)]
    fmm = wheel("fmm3dpy", "coulomb", 3, 0)
    return {"H2": [hmat(2)], "H3": [hmat(3), fmm], "cube": [fmm], "entries-coulomb": [hmat(3)]}.get(family, [])


def run_peer(peer: Peer, problem: str, wanted_error: float) -> Result:
    """Times the peer at the loosest of a few tolerances at which its error is within twice ours."""

    def run(tolerance: float) -> Result:
        command = peer.command(tolerance) + ([str(2 * wanted_error)] if peer.is_wheel else [])
        output = subprocess.run(command, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE, text=True)
        figures = [float(word) for word in output.stdout.splitlines()[-1].split()]
        if not peer.is_wheel:
            figures.insert(2, figures[0] + figures[1])
        return Result(problem, peer.name, "", *figures)

    tolerance = wanted_error * (4 if peer.is_wheel else 1)
    for _ in range(4):
        result = run(tolerance)
        if result.error <= 2 * wanted_error:
            break
        tolerance *= max(1.5 * wanted_error / result.error, 0.1)
    return result


def run_benchmark(arguments: list[str], programs: Path) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "ours.csv"
        subprocess.run([programs / "benchmark", *arguments, "--csv", table], env=ENVIRONMENT, check=True)
        return list(csv.DictReader(table.read_text().splitlines()))


def compare(rows: list[str], programs: Path, with_peers: bool = True) -> list[Result]:
    results: dict[str, list[Result]] = {}
    stems: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        for row in run_benchmark([*rows, "--points", folder], programs):
            name, _, choice = row["row"].rpartition("/")
            problem, solver = (name, choice) if name and choice.isalpha() else (row["row"], "automatic")
            figures = [float(row[key]) for key in ("plan_s", "apply_s", "once_s", "error")]
            # Both sides leave out the pages of their code, and the data of an idle process.
            figures.append(float(row["peak_MB"]) - float(row["program_MB"]))
            results.setdefault(problem, []).append(Result(problem, solver, row["method"], *figures))
            stems[problem] = str(Path(folder) / row["row"].replace("/", "-"))
        for problem, ours in results.items() if with_peers else ():
            error = min(ours, key=lambda result: result.apply_s).error
            for peer in peers_for(ALIASES.get(problem, problem), stems[problem], programs):
                if not peer.installed:
                    raise RuntimeError(f"{peer.name} is not installed")
                if peer.grid_bytes > 0.6 * MEMORY:
                    print(f"{problem}: {peer.name} would need about {peer.grid_bytes / 1e9:.0f} GB")
                else:
                    ours.append(run_peer(peer, problem, error))
    return [result for group in results.values() for result in group]


def plot(results: list[Result], path: Path) -> None:
    """Time and memory against size, for each family of problems that has several sizes."""
    from matplotlib.figure import Figure

    lines: dict[str, dict[str, list[tuple[int, Result]]]] = {}
    for result in results:
        family, _, size = result.problem.partition("/")
        if size.isdigit():
            lines.setdefault(family, {}).setdefault(result.solver, []).append((int(size), result))
    if not lines:
        return
    figure = Figure(figsize=(4 * len(lines), 6), layout="constrained")
    for column, (family, solvers) in zip(figure.subplots(2, len(lines), squeeze=False).T, lines.items(), strict=True):
        for axes, (key, label) in zip(column, (("apply_s", "apply (s)"), ("peak_MB", "memory (MB)")), strict=True):
            for solver, points in solvers.items():
                sizes, values = [size for size, _ in points], [getattr(r, key) for _, r in points]
                style = "k:" if solver == "automatic" else "o-"
                axes.loglog(sizes, values, style, label=NAMES.get(solver, solver), zorder=3 if style == "k:" else 2)
            axes.set_xscale("log", base=2)
            axes.set(title=family, xlabel="N", ylabel=label)
        column[0].legend()
    figure.savefig(path, dpi=80)
    print("wrote", path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/compare", description=__doc__)
    parser.add_argument("rows", nargs="*", default=["curves", "spheres", "dense"], help="as for bench/run")
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument(
        "--output", type=Path, default=Path("comparison"), help="the start of the CSV and PNG files' names"
    )
    arguments = parser.parse_args()
    results = compare(arguments.rows, arguments.programs)
    print(f"\n{'problem':18}{'solver':12}{'plan_s':>10}{'apply_s':>10}{'once_s':>10}{'error':>10}{'peak_MB':>9}")
    for r in results:
        seconds = f"{r.plan_s:10.3g}{r.apply_s:10.3g}{r.once_s:10.3g}"
        print(f"{r.problem:18}{r.solver:12}{seconds}{r.error:10.1e}{r.peak_MB:9.1f}")
    with arguments.output.with_suffix(".csv").open("w", newline="") as file:
        csv.writer(file).writerows([vars(results[0]).keys(), *(vars(result).values() for result in results)])
    plot(results, arguments.output.with_suffix(".png"))


if __name__ == "__main__":
    main()
