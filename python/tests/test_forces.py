"""Vector kernels by the FMM, against their entries as written out in NumPy."""

import numpy as np
import pytest

import swallowtail as st

d = st.x - st.y
r = st.norm(d)
masked = st.zero_on_diagonal
EYE = np.eye(3)


def outer(g):
    return g[..., :, None] * g[..., None, :]


def crossed(g):
    return np.stack([np.cross(e, g) for e in EYE], axis=-1)


def soft(t):
    return t * t + 1e-3


def maxwell(g, t, n):
    return np.exp(2j * t) / t**5 * ((4 * t**4 + 2j * t**3 - t * t) * EYE + (3 - 6j * t - 4 * t * t) * outer(g))


wave = masked(st.exp(2j * r) / r)
yukawa = masked(st.exp(-3 * r) / r)
plummer = masked(1 / st.sqrt(r**2 + 1e-3))

# Each has its dimension, its formula, and its matrix from x - y, r and the source's data.
KERNELS = {
    "force": (3, masked(-d / r**3), lambda g, t, n: -g[..., None] / t**3),
    "guarded force": (3, st.where(r > 0, d / (d @ d) ** 1.5, 0), lambda g, t, n: g[..., None] / t**3),
    "one derivative": (3, st.grad_x(masked(1 / r))[1], lambda g, t, n: -g[..., 1:2, None] / t**3),
    "Yukawa": (3, st.grad_x(yukawa), lambda g, t, n: -g[..., None] * np.exp(-3 * t) * (1 + 3 * t) / t**3),
    "softened": (
        3,
        st.stack(plummer, st.grad_x(plummer)),
        lambda g, t, n: np.concatenate([soft(t) ** -0.5, -g[..., None] * soft(t) ** -1.5], axis=-2),
    ),
    "dipole": (3, st.grad_y(masked(1 / r)) @ st.y_data, lambda g, t, n: g[..., None, :] @ n[..., None] / t**3),
    "Biot and Savart": (3, masked(st.cross(st.y_data, d) / r**3), lambda g, t, n: crossed(g) @ n[..., None] / t**3),
    "Hessian": (3, st.grad_x(st.grad_x(masked(1 / r))), lambda g, t, n: 3 * outer(g) / t**5 - EYE / t**3),
    "Kelvin": (3, masked(1.8 * st.eye(3) / r + st.outer(d, d) / r**3), lambda g, t, n: 1.8 * EYE / t + outer(g) / t**3),
    "stresslet": (
        3,
        masked(st.outer(d, d) * (d @ st.y_data) / r**5),
        lambda g, t, n: outer(g) * (g[..., None, :] @ n[..., None]) / t**5,
    ),
    "Maxwell": (3, 4 * st.eye(3) * wave + st.grad_x(st.grad_x(wave)), maxwell),
    "plane Stokeslet": (
        2,
        masked(st.outer(d, d) / r**2 - st.eye(2) * st.log(r)),
        lambda g, t, n: outer(g) / t**2 - np.eye(2) * np.log(t),
    ),
    "quadrupole": (2, masked(st.stack(d[0] * d[1], d[0] ** 2) / r**4), lambda g, t, n: outer(g)[..., ::-1, :1] / t**4),
    "on a line": (
        1,
        masked(st.stack(d / r**3, 1 / r)),
        lambda g, t, n: np.concatenate([g[..., None] / t**3, 1 / t], -2),
    ),
}


def wire(count, dim, seed):
    """A few points on it make a deep tree, with far blocks in every direction."""
    t = np.random.default_rng(seed).random((count, 1))
    return np.sin(t * [7.0, 11.0, 5.0][:dim] + [0.0, 1.0, 2.0][:dim])


def dense(entries, targets, sources, data):
    gaps = targets[:, None].astype(float) - sources
    distances = np.linalg.norm(gaps, axis=2)[..., None, None]
    with np.errstate(all="ignore"):
        blocks = np.where(distances > 0, entries(gaps, distances, data.astype(float)), 0)
    return blocks.transpose(0, 2, 1, 3).reshape(len(targets) * blocks.shape[2], -1)


def check(op, entries, targets, sources, data, tolerance):
    """On the rows of some targets and the columns of some sources, whose largest entry is no more than the matrix's."""
    rng = np.random.default_rng(3)
    rows, columns = dense(entries, targets[:24], sources, data), dense(entries, targets, sources[:24], data[:24])
    largest = max(np.abs(rows).max(), np.abs(columns).max())
    for matrix, some_rows, some_columns in ((op, rows, columns), (op.H, columns.conj().T, rows.conj().T)):
        f = rng.standard_normal(matrix.shape[1])
        wanted = some_rows @ f
        assert np.linalg.norm((matrix @ f)[: len(wanted)] - wanted) <= tolerance * np.linalg.norm(wanted)
        assert np.abs(matrix @ np.eye(len(f), 3) - some_columns[:, :3]).max() <= tolerance * largest


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_vector_kernels_keep_both_promises(name, dtype):
    """One set of points in float, and two in double that lie apart, so that no huge entry hides the far field."""
    dim, kernel, entries = KERNELS[name]
    sources = wire(5000, dim, 1).astype(dtype)
    targets = sources if dtype == np.float32 else wire(4500, dim, 2) + [0.05, 0.03, 0.04][:dim] + (dim == 1) * 2
    data = np.random.default_rng(4).standard_normal(sources.shape).astype(dtype)
    tolerance = 1e-3 if dtype == np.float32 else 1e-4
    op = st.plan(kernel, targets, st.with_data(sources, data), method="fmm", tolerance=tolerance, applications=1000)
    assert op.report().direct_share < 0.6
    check(op, entries, targets, sources, data, tolerance)


def test_a_double_layer_keeps_the_promises_where_its_channels_cancel():
    points = np.random.default_rng(5).standard_normal((20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    _, kernel, entries = KERNELS["dipole"]
    op = st.plan(kernel, points, st.with_data(points, points), method="fmm", tolerance=1e-4)
    assert op.report().direct_share < 0.3
    check(op, entries, points, points, points, 1e-4)


def test_powers_that_overflow_a_float_are_summed_in_double():
    points = wire(5000, 3, 1).astype(np.float32)
    points[:2] = [[2e-9, 0, 0], [3e-9, 0, 0]]
    kernel = masked(st.outer(d, d) / r**5)
    op = st.plan(kernel, points, points, method="fmm")
    wanted = dense(lambda g, t, n: outer(g) / t**5, points, points[:1], points[:1])
    assert np.abs(op @ np.eye(15_000, 3) - wanted).max() <= 1e-3 * wanted.max()
