"""Prints the polynomial tables of the library. It needs mpmath and clang-format-16.

python3 bench/fits/generate.py > include/swallowtail/simd/fits.hpp
"""

import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from mpmath import mp

Real: TypeAlias = Any  # mpmath has no annotations.
Function: TypeAlias = Callable[[Real], Real]
Fitter: TypeAlias = Callable[[Function, Real, Real, int], list[float]]

HEADER = Path(__file__).resolve().parents[2] / "include/swallowtail/simd/fits.hpp"
DIGITS = 60
SAMPLES = 2000


def fit(function: Function, low: Real, high: Real, terms: int) -> list[float]:
    """The ascending coefficients of the interpolant at Chebyshev's zeros, which is close to the best polynomial."""
    nodes = [low + (high - low) * (1 + mp.cospi((k + mp.mpf(0.5)) / terms)) / 2 for k in range(terms)]
    vandermonde = mp.matrix([[node**k for k in range(terms)] for node in nodes])
    return [float(c) for c in mp.lu_solve(vandermonde, mp.matrix([function(node) for node in nodes]))]


def fit_from_one(function: Function, low: Real, high: Real, terms: int) -> list[float]:
    """A fit that is exactly 1 at 0."""
    return [1.0, *fit(lambda s: (function(s) - 1) / s, low, high, terms - 1)]


def horner(coefficients: Sequence[float], t: Real) -> Real:
    return mp.fsum(c * t**k for k, c in enumerate(coefficients))


def largest(error: Function, low: Real, high: Real) -> Real:
    return max(abs(error(t)) for t in mp.linspace(low, high, SAMPLES))


def rounded_up(value: Real) -> str:
    """To two digits."""
    unit = mp.mpf(10) ** (mp.floor(mp.log10(value)) - 1)
    return f"{float(mp.ceil(value / unit) * unit):.1e}"


def array(name: str, values: Sequence[float], storage: str = "inline") -> str:
    return f"{storage} constexpr std::array {name}{{{', '.join(map(repr, values))}}};\n"


def wave(name: str, sine_terms: int, cosine_terms: int, fit_cosine: Fitter = fit) -> str:
    sine = fit(lambda s: mp.pi * mp.sincpi(mp.sqrt(s)), 0, 0.25, sine_terms)
    cosine = fit_cosine(lambda s: mp.cospi(mp.sqrt(s)), 0, 0.25, cosine_terms)

    def error(r: Real) -> Real:
        s, c = r * horner(sine, r * r), horner(cosine, r * r)
        return mp.mpc(1 - 2 * s * s, 2 * s * c) - mp.expjpi(2 * r)

    return (
        f"struct {name} {{\nstatic constexpr double error = {rounded_up(largest(error, 0, 0.5))};\n"
        f"{array('sine', sine, 'static')}{array('cosine', cosine, 'static')}}};\n"
    )


def waves() -> list[str]:
    return [
        "// Fits of sin(pi r) / r and cos(pi r) in r^2, for |r| <= 1/2. With s and c their sine and cosine,\n"
        "// (1 - 2 s^2, 2 s c) is within `error` of exp(2 pi i r), apart from the rounding of its evaluation.\n",
        wave("exact_wave", 8, 9, fit_from_one),
        wave("medium_wave", 6, 6),
        wave("coarse_wave", 4, 4),
    ]


def exponentials() -> list[str]:
    narrow, wide = mp.ln2 / 32, mp.ln2 / 2
    remainder = fit(lambda r: (mp.expm1(r) - r) / r**2, -wide, wide, 10)
    return [
        "/// 2^(k / 16)\n" + array("exp_sixteenths", [float(2 ** (mp.mpf(k) / 16)) for k in range(16)]),
        "/// (exp(r) - 1) / r, for |r| <= log(2) / 32.\n"
        + array("exp_series", fit(lambda r: mp.expm1(r) / r, -narrow, narrow, 6)),
        "/// The even and odd terms of (exp(r) - 1 - r) / r^2, for |r| <= log(2) / 2.\n"
        + array("exp_even", remainder[0::2])
        + array("exp_odd", remainder[1::2]),
    ]


def roots() -> list[str]:
    return [
        "/// Less half the bits of t, these are the bits of a y with t y^2 in [3/4, 27/32].\n"
        "inline constexpr std::uint64_t root_offset = 0x5fe4000000000000;\n",
        "/// 1 / sqrt(u) on that interval.\n"
        + array("root_correction", fit(lambda u: 1 / mp.sqrt(u), 3 / 4, 27 / 32, 5)),
    ]


def special_functions() -> list[str]:
    """Each has terms enough to add less than 1e-16 to the relative error of the function that uses it."""

    def atanh_tail(z: Real) -> Real:
        return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2 - 2 * z / 3) / z**2

    def scaled_erfc(q: Real) -> Real:
        t = 4 * (1 + q) / (1 - q)
        return (1 + 2 * t) * mp.exp(t * t) * mp.erfc(t)

    def stirling(w: Real) -> Real:
        t = 1 / mp.sqrt(w)
        return t * (mp.loggamma(t) - (t - 0.5) * mp.log(t) + t - mp.log(2 * mp.pi) / 2)

    tables = [
        (
            "atanh_tail",
            "(2 atanh(s) - 2 s - 2 s^3 / 3) / s^5 in s^2, for |s| <= 3 - 2 sqrt(2).",
            fit(atanh_tail, 0, (3 - 2 * mp.sqrt(2)) ** 2, 8),
        ),
        (
            "sinc",
            "sin(pi r) / (pi r) in r^2, for |r| <= 1/2.",
            fit_from_one(lambda s: mp.sincpi(mp.sqrt(s)), 0, 0.25, 9),
        ),
        ("erf", "erf(t) / t in t^2, for |t| <= 1.", fit(lambda s: mp.erf(mp.sqrt(s)) / mp.sqrt(s), 0, 1, 12)),
        (
            "scaled_erfc",
            "(1 + 2 t) exp(t^2) erfc(t) in (t - 4) / (t + 4), for 0 <= t <= 28.",
            fit(scaled_erfc, -1, 0.75, 22),
        ),
        (
            "lgamma_near_two",
            "lgamma(2 + z) / z, for |z| <= 1/2.",
            fit(lambda z: mp.loggamma(2 + z) / z, -0.5, 0.5, 18),
        ),
        (
            "stirling",
            "t (lgamma(t) - (t - 1/2) log(t) + t - log(2 pi) / 2) in 1 / t^2, for t >= 8.",
            fit(stirling, 0, 1 / 64, 6),
        ),
    ]
    return [f"/// {meaning}\n{array(name, values)}" for name, meaning, values in tables]


def main() -> None:
    mp.dps = DIGITS
    parts = [
        "// Printed by bench/fits/generate.py: change that, not this.\n#pragma once\n",
        "#include <array>\n#include <cstdint>\n",
        "/// Interpolants at Chebyshev's zeros, with their coefficients in ascending order.\n"
        "namespace swallowtail::detail::fits {\n",
        *waves(),
        *exponentials(),
        *roots(),
        *special_functions(),
        "}  // namespace swallowtail::detail::fits\n",
    ]
    subprocess.run(["clang-format-16", f"--assume-filename={HEADER}"], input="\n".join(parts), text=True, check=True)


if __name__ == "__main__":
    main()
