"""Measures the tables of docs/benchmarks.md, and writes them, the README's, and the plot.

Results are kept in the build folder, with the processor's name. So one table can be measured again by itself, and a
page never mixes two processors.
"""

import argparse
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from compare import ENVIRONMENT, NAMES, Result, compare, plot, run_benchmark
from published_rows import HEADLINES, OVER_RANKS, SCALING, TABLES, Problem

ROOT = Path(__file__).parents[2]
NUMBER = r"([-+.e\d]+)"
Rows = list[list[str]]


def output_of(*command: object) -> str:
    words = [str(word) for word in command]
    return subprocess.run(words, env=ENVIRONMENT, check=True, stdout=subprocess.PIPE, text=True).stdout


def numbers_in(text: str, *patterns: str) -> list[float]:
    """The first match of each pattern, in which # stands for the number."""
    matches = [re.search(pattern.replace("#", NUMBER), text) for pattern in patterns]
    if not all(matches):
        raise RuntimeError(f"one of {patterns} is not in:\n{text}")
    return [float(match[1]) for match in matches if match]


def processor() -> str:
    fields = dict(re.findall(r"^(.+?)\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE))
    flags = fields.get("flags", "").split()
    widest = "AVX-512" if "avx512f" in flags else "AVX2" if "avx2" in flags else "no AVX2"
    return f"{fields.get('model name')} (family {fields.get('cpu family')}, model {fields.get('model')}, {widest})"


def setting(programs: Path) -> str:
    compiler = re.findall(r"CMAKE_CXX_COMPILER:\w+=(.*)", (programs.parent / "CMakeCache.txt").read_text())[0]
    wheels = ("ducc0", "finufft", "fmm3dpy", "gpboost", "ferreus_rbf")
    peers = ", ".join(f"{NAMES.get(name, name)} {version(name)}" for name in wheels)
    release = output_of(compiler, "--version").splitlines()[0]
    return (
        f"Processor: {processor()}. Compiler: `{release}`, with `-O3 -march=native`.\n"
        f"Peers: Debian's hmat-oss with OpenBLAS, and PyPI's wheels of {peers}."
    )


def rounded(value: float, digits: int = 2) -> str:
    return f"{value:,.0f}" if value >= 10**digits else f"{float(f'{value:.{digits}g}'):.8f}".rstrip("0").rstrip(".")


def as_error(value: float) -> str:
    return f"{value:.0e}".replace("e-0", "e-")


def markdown(header: str, rows: Rows) -> str:
    names = header.split(", ")
    return "\n".join("| " + " | ".join(row) + " |" for row in [names, ["---"] * len(names), *rows])


def measure_problem(problem: Problem, programs: Path) -> list[dict[str, Any]]:
    return [asdict(result) for result in compare(problem.arguments.split(), programs, problem.with_peers)]


def measure_scaling(row: str, programs: Path) -> list[float]:
    (figures,) = run_benchmark([row, "--scaling"], programs)
    return [float(figures[key]) for key in ("two_threads_gain", "adjoint_ratio", "eight_columns_ratio", "tenfold_time")]


def measure_ranks(row: str, count: int, programs: Path) -> list[float]:
    text = output_of(ROOT / "cmake/local_ranks", count, programs / "ranks", "--row", row)
    return numbers_in(text, "plan # s", "apply # s", "error #", "# MB held", "# MB sent")


def measure_kriging(training: Path, test: Path, programs: Path) -> list[list[float]]:
    ours = output_of(programs / "solvers", training, "--test", test, "--points", 0)
    theirs = output_of(sys.executable, Path(__file__).with_name("kriging.py"), training, test)
    miss = "mean absolute error #"
    return [numbers_in(ours, "in all # s", miss), numbers_in(theirs, "neighbours: # s", miss)]


def measure_statistics(kriging: list[Path], fit: Path) -> str:
    return output_of(ROOT / "bench/statistics", "--kriging", *kriging, "--fit", fit).strip()


def measurements(
    programs: Path, kriging: list[Path] | None, fit: Path | None
) -> dict[str, dict[str, Callable[[], Any]]]:
    """For each table, how to measure what it holds, by its key among the results."""
    return {
        **{
            name: {problem.arguments: partial(measure_problem, problem, programs) for problem in problems}
            for name, problems in TABLES.items()
        },
        "scaling": {f"scaling {row}": partial(measure_scaling, row, programs) for row in SCALING},
        "mpi": {f"{row} on {n}": partial(measure_ranks, row, n, programs) for row in OVER_RANKS for n in (1, 2)},
        "kriging": {"kriging": partial(measure_kriging, kriging[0], kriging[1], programs)} if kriging else {},
        "statistics": {"statistics": partial(measure_statistics, kriging, fit)} if kriging and fit else {},
    }


def results_of(problem: Problem, stored: dict[str, Any]) -> list[Result]:
    return [Result(**fields) for fields in stored.get(problem.arguments, [])]


def problem_rows(problem: Problem, results: list[Result]) -> Rows:
    """Our rows, and then the peers', whose figures are bold where they are a tenth better than one of ours."""
    ours = [result for result in results if result.method]
    # A pinned method is shown only where the planner takes another.
    ours = ours[:1] + [result for result in ours[1:] if result.method != ours[0].method]
    rows = []
    for result in ours + [result for result in results if not result.method]:

        def cell(key: str, digits: int = 2, result: Result = result) -> str:
            value = getattr(result, key)
            least = 1 if key == "peak_MB" else 0  # The memory of a process is known to about a megabyte.
            wins = not result.method and any(1.1 * value + least < getattr(own, key) for own in ours)
            text = rounded(max(round(value), 1) if least else value, digits)
            return f"**{text}**" if wins else text

        name = f"`{result.method}`" if result.method else NAMES.get(result.solver, result.solver)
        name += ", pinned" if result.method and result.solver != "automatic" else ""
        has_plan = result.solver not in ("fmm3dpy", "horner")
        plan = cell("plan_s") if has_plan else ""
        rows.append(["", "", name, plan, cell("apply_s"), cell("once_s"), as_error(result.error), cell("peak_MB", 3)])
    if rows:
        rows[0][:2] = problem.words + (" †" if "--once" in problem.arguments else ""), problem.tolerance
    return rows


def headline(problem: Problem, results: list[Result]) -> list[str]:
    def figures(result: Result) -> list[str]:
        return [f"{rounded(result.once_s)} s", f"{rounded(result.apply_s)} s", as_error(result.error)]

    peer = min(results[1:], key=lambda result: result.once_s, default=None)
    theirs = f"{NAMES.get(peer.solver, peer.solver)}: {', '.join(figures(peer))}" if peer else ""
    return [problem.words, problem.tolerance, *figures(results[0]), theirs]


def texts(stored: dict[str, Any]) -> dict[str, str]:
    """What goes between the markers of the pages. A table that lacks all its results is left empty."""
    problems = {problem.arguments: problem for table in TABLES.values() for problem in table}
    tables: dict[str, tuple[str, Rows]] = {
        name: (
            "Problem, Tolerance, Method or peer, Plan (s), Apply (s), Once (s), Error, MB",
            [row for problem in table for row in problem_rows(problem, results_of(problem, stored))],
        )
        for name, table in TABLES.items()
    }
    tables["headlines"] = (
        "Problem, Tolerance, Once, Apply, Error, The fastest peer",
        [headline(problems[key], results_of(problems[key], stored)) for key in HEADLINES if key in stored],
    )
    tables["scaling"] = (
        "Problem, Speed-up on two threads, Adjoint, Eight right-hand sides, Over a tenth of the points",
        [[words, *map(rounded, stored[key])] for row, words in SCALING.items() if (key := f"scaling {row}") in stored],
    )
    tables["mpi"] = (
        "Problem, Ranks, Plan (s), Apply (s), Error, MB held, MB sent",
        [
            [words, str(n), *map(rounded, found[:2]), as_error(found[2]), *map(rounded, found[3:])]
            for row, words in OVER_RANKS.items()
            for n in (1, 2)
            if (found := stored.get(f"{row} on {n}"))
        ],
    )
    solvers = ("`st::factorize`", "GPBoost, by Vecchia's approximation with 30 neighbours")
    tables["kriging"] = (
        "Solver, Seconds, Mean absolute error of the predictions",
        [[name, rounded(s), f"{e:.3f}"] for name, (s, e) in zip(solvers, stored.get("kriging", []), strict=False)],
    )
    return {name: markdown(header, rows) if rows else "Not measured." for name, (header, rows) in tables.items()}


def write(stored: dict[str, Any], programs: Path) -> None:
    parts = texts(stored) | {"setting": setting(programs), "processor": f"On one core of {processor()}:"}
    parts["statistics"] = stored.get("statistics", "Not measured.")
    marked = re.compile(r"(<!-- bench/publish: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in (ROOT / "README.md", ROOT / "docs/benchmarks.md"):
        page.write_text(marked.sub(lambda match: f"{match[1]}\n{parts[match[2]]}\n\n{match[3]}", page.read_text()))
        print("wrote", page)
    plot([each for problem in TABLES["sparse"] for each in results_of(problem, stored)], ROOT / "docs/crossovers.png")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/publish", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"{', '.join(measurements(Path(), None, None))}; by default all")
    parser.add_argument("--missing", action="store_true", help="measure only what has no result yet")
    parser.add_argument("--kriging", nargs=2, type=Path, metavar=("TRAINING", "TEST"), help="Heaton's two tables")
    parser.add_argument("--fit", type=Path, metavar="TABLE", help="Argo's temperatures, for the statistics")
    parser.add_argument("--programs", type=Path, required=True, help=argparse.SUPPRESS)
    given = parser.parse_args()
    tables = measurements(given.programs, given.kriging, given.fit)
    if unknown := set(given.tables) - set(tables):
        parser.error(f"there is no table {', '.join(unknown)}")
    file = given.programs / "published.json"
    stored: dict[str, Any] = json.loads(file.read_text()) if file.exists() else {}
    if stored.get("processor") != processor():
        stored = {"processor": processor()}
    start, failures = time.monotonic(), []
    for key, measure in (each for name in given.tables or tables for each in tables[name].items()):
        if given.missing and key in stored:
            continue
        print(f"== {key} (at {time.monotonic() - start:.0f} s)", flush=True)
        stored.pop(key, None)
        try:
            stored[key] = measure()
        except (subprocess.CalledProcessError, RuntimeError) as failure:
            failures.append(f"{key}: {failure}")
        file.write_text(json.dumps(stored, indent=1))
    write(stored, given.programs)
    if failures:
        sys.exit("These are missing from the tables:\n" + "\n".join(failures))


if __name__ == "__main__":
    main()
