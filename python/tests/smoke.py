"""Tries an installed package: `smoke.py FOLDER`, for the folder that it is in.

From a manylinux wheel, it must load no FFTW or OpenMP but its own.
"""

import importlib.metadata
import pickle
import re
import sys
from pathlib import Path

import numpy as np

import swallowtail as st

folder = Path(st.__file__).parent.resolve()
assert folder.is_relative_to(Path(sys.argv[1]).resolve()), folder
assert (folder / "py.typed").exists() and (folder / "_core.pyi").exists()
distribution = importlib.metadata.distribution("swallowtail")
assert st.__version__ == distribution.version

# An index shows the description far from the repository.
description = (distribution.read_text("METADATA") or "").partition("\n\n")[2]
assert "st.plan" in description and not re.findall(r"\]\((?!https://)[^)]*\)", description)
notice = distribution.read_text("licenses/python/licenses/NOTICE.txt")
assert notice and distribution.read_text("licenses/LICENSE")
for name in re.findall(r"\S+\.txt", notice):
    assert distribution.read_text(f"licenses/python/licenses/{name}"), name

points, f = np.linspace(0, 1, 1000) ** 2, np.cos(np.arange(1000))
op = st.plan(st.exp(-st.norm(st.x - st.y)), points, points, engine="hmatrix", tolerance=1e-10, threads=2)
weights = st.factorize(pickle.loads(pickle.dumps(op)), 0.5, tolerance=1e-9).solve(f)
np.testing.assert_allclose(np.exp(-abs(points[:, None] - points)) @ weights + weights / 2, f, atol=1e-6)

nufft = st.plan(st.fourier(), points, st.grid(0, 1, 1000), engine="gridding", tolerance=1e-10)
np.testing.assert_allclose(nufft @ f, np.exp(2j * np.pi * np.outer(points, np.arange(1000))) @ f, atol=1e-6)

if "manylinux" in (distribution.read_text("WHEEL") or ""):
    loaded = set(re.findall(r"/.*/lib(?:fftw|[gi]?omp)\S*", Path("/proc/self/maps").read_text()))
    assert len(loaded) == 3 and all(Path(each).parent == folder.with_suffix(".libs") for each in loaded), loaded
    assert sys.version_info < (3, 12) or (folder / "_core.abi3.so").exists()
    print("Its FFTW and OpenMP are its own:", *sorted(Path(each).name for each in loaded))
print("swallowtail", st.__version__, "works from", folder)
