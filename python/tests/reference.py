"""Dense matrices and error measures that owe nothing to the library."""

import numpy as np


def uniform(count, dim, seed=1, low=0.0, high=1.0):
    return np.random.default_rng(seed).uniform(low, high, (count, dim))


def coefficients(*shape, dtype=float):
    random = np.random.default_rng(7)
    values = random.standard_normal(shape)
    return (values + 1j * random.standard_normal(shape) if np.dtype(dtype).kind == "c" else values).astype(dtype)


def distances(targets, sources):
    return np.sqrt(sum(np.subtract.outer(a, b) ** 2 for a, b in zip(targets.T, sources.T, strict=True)))


def inverse(r):
    """1 / r, and zero where r is."""
    return np.divide(1, r, out=np.zeros_like(r), where=r > 0)


def waves(targets, sources):
    """exp(2 pi i x.y), with the phase reduced in long double."""
    turns = targets.astype(np.longdouble) @ sources.astype(np.longdouble).T
    return np.exp(2j * np.pi * (turns - np.rint(turns)).astype(float))


def grid_points(grid):
    axes = [
        first + step * np.arange(count) for first, step, count in zip(grid.first, grid.step, grid.count, strict=True)
    ]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def relative_error(values, exact):
    assert np.shape(values) == np.shape(exact)
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def assert_applies(op, matrix, tolerance):
    """The operator and its adjoint, on two columns."""
    assert op.shape == matrix.shape
    f, u = coefficients(op.shape[1], 2, dtype=op.dtype), coefficients(op.shape[0], 2, dtype=op.dtype)
    assert relative_error(op @ f, matrix @ f) <= tolerance
    assert relative_error(op.H @ u, matrix.conj().T @ u) <= tolerance


def assert_rows(op, rows, entries, tolerance):
    """Some rows of an operator that is too large to form."""
    f = coefficients(op.shape[1], dtype=op.dtype)
    assert relative_error((op @ f)[rows], entries @ f) <= tolerance
