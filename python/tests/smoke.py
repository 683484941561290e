"""Tries an installed package, with nothing beside it but what it requires."""

import importlib.metadata
import pickle
import sys
from pathlib import Path

import numpy as np

import swallowtail as st

folder = Path(st.__file__).parent
assert folder.is_relative_to(sys.prefix), folder
assert (folder / "py.typed").exists() and (folder / "_core.pyi").exists()
assert st.__version__ == importlib.metadata.version("swallowtail")

points, f = np.linspace(0, 1, 1000) ** 2, np.cos(np.arange(1000))
op = st.plan(st.exp(-st.norm(st.x - st.y)), points, points, engine="hmatrix", tolerance=1e-10)
weights = st.factorize(pickle.loads(pickle.dumps(op)), 0.5, tolerance=1e-9).solve(f)
np.testing.assert_allclose(np.exp(-abs(points[:, None] - points)) @ weights + weights / 2, f, atol=1e-6)

nufft = st.plan(st.fourier(), points, st.grid(0, 1, 1000), engine="gridding", tolerance=1e-10)
np.testing.assert_allclose(nufft @ f, np.exp(2j * np.pi * np.outer(points, np.arange(1000))) @ f, atol=1e-6)
print("swallowtail", st.__version__, "works from", folder)
