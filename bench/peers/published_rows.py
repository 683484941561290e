"""The problems of docs/benchmarks.md in words, table by table, with the rows of bench/run that measure them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    arguments: str
    """For bench/run."""
    words: str
    tolerance: str = "1e-6"
    with_peers: bool = True


def crossover(family: str, size: int, words: str, engines: str = "automatic butterfly gridding") -> Problem:
    return Problem(" ".join(f"{family}/{size}/{engine}" for engine in engines.split()), words)


TABLES = {
    "nufft": [
        Problem("N1-2", "Fourier, 1024^2 modes to a million points", "4e-5"),
        Problem("N1-1", "Fourier, a million points to 1024^2 modes", "4e-5"),
        Problem("N2-2", "Fourier, 100^3 modes to a million points", "2e-5"),
        Problem("N2-1", "Fourier, a million points to 100^3 modes", "2e-5"),
        Problem("N3-2", "Fourier, 10,000 modes to as many points on a line"),
        Problem("G2", "Fourier, 2^20 scattered points of a line on both sides"),
    ],
    "sparse": [
        *(crossover("curves", n, f"ellipses, N = {n}") for n in (256, 1024, 4096)),
        crossover("curves", 32768, "ellipses, N = 32768", "automatic butterfly"),
        *(crossover("spheres", n, f"spheres, N = {n}") for n in (32, 64, 128)),
    ],
    "smooth": [
        Problem("H1", "the Laplace transform exp(-x y), 2^20 points", "1e-9"),
        Problem("H2", "exp(-r), 100,000 points in a square"),
        Problem("H3", "1/r, 100,000 points on a sphere"),
        Problem("H4", "1/r, a million points in a cube", "5e-6", with_peers=False),
        Problem("H5", "the same, half of them in a cube 1,000 times smaller", "5e-6", with_peers=False),
        Problem("H6", "sinc(x - y), a million points on a line"),
        Problem("V2 --once", "a Gaussian, 100,000 points in 4D", "1e-4"),
    ],
    "forces": [
        Problem("V1-gradient", "1/r and its gradient, 100,000 points on a sphere"),
        Problem("V1-layer", "the double layer on those points"),
        Problem("V1-stokes", "the Stokeslet, 100,000 points on a sphere"),
        Problem("H7-free", "1/r, 100,000 points in a cube"),
        Problem("H7", "the same, with the cube as a periodic cell"),
    ],
    "waves": [
        Problem("helmholtz/10", "Helmholtz, 100,000 points on a sphere 10 wavelengths across"),
        Problem("W1 --once", "Helmholtz, 400,000 points on a sphere 32 wavelengths across", "3e-3", with_peers=False),
        Problem("W5 --once", "Helmholtz, 100,000 points on a circle 3,000 wavelengths across"),
        Problem("W3", "the Hankel transform of order 0, 2^20 points"),
        Problem("W4", "a partial Fourier transform, 2^20 points"),
        Problem("O1", "a generalised Radon transform, 256^2 points", "1e-2"),
        Problem("O2 --once", "the same, 1024^2 points", "1e-2"),
    ],
    "integral_operators": [
        Problem("table1/5 --once", "ellipses (their Table 1: 61 s, error 1.3e-2)", "order 5"),
        Problem("table1/11 --once", "the same (466 s, error 7.3e-7)", "order 11"),
        Problem("table2/5 --once", "Bessel amplitudes (their Table 2: 139 s, error 1.5e-2)", "order 5"),
        Problem("table2/11 --once", "the same (1040 s, error 8.0e-7)", "order 11"),
        Problem("entries-wave-direct --once", "the direct sum of one wave with as many entries"),
    ],
    "series": [
        Problem("disk/256", "powers, 256 nodes near the unit circle and as many exponents"),
        Problem("disk/4096", "the same, 4,096"),
        Problem("P2", "the same, 2^20"),
        Problem("P1", "powers, 2^20 nodes deep in the disk"),
        Problem("entries-legendre", "a Legendre series, 65,536 nodes and degrees", "1e-9"),
        Problem("C1", "the hyperbolic cross FFT, dimension 2, refinement 16", "exact"),
        Problem("C2", "the same, dimension 10, refinement 8", "exact"),
        Problem("cross/2/12", "the cross at scattered nodes, dimension 2, refinement 12"),
    ],
    "entries": [
        Problem("entries-coulomb", "1/r, 100,000 points on a sphere", with_peers=False),
        Problem("entries-wave", "a wave with a curved phase, 65,536 points on a line"),
    ],
}

HEADLINES = ["N1-2", "N2-1", "H2", "H4", "V1-stokes", "helmholtz/10"]

SCALING = {
    "F1": "the Fourier butterfly on ellipses, N = 1024",
    "N1-2": "the NUFFT, 1024^2 modes to a million points",
    "H3": "1/r, 100,000 points on a sphere",
}

OVER_RANKS = {"F2": "Fourier, ellipses, N = 32768", "M1": "1/r, a million points on a sphere"}
