"""Plain Ewald sums with Gaussian screening, and sums over images. They owe nothing to the library.

Each takes differences with their coordinates on the last axis, and lattice vectors as rows.
"""

import itertools

import numpy as np
from scipy import special


def translations(lattice, reach):
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=len(lattice)))) @ np.array(lattice, float)


def wrapped(gaps, lattice):
    return gaps - np.rint(gaps @ np.linalg.pinv(lattice)) @ lattice


def over_images(function, gaps, lattice, reach):
    return sum(function(wrapped(gaps, lattice) + shift) for shift in translations(lattice, reach))


def _parts(gaps, lattice):
    """The screening rate, the cell's measure, the images, their distances (inf for 0), and the nonzero wave vectors."""
    lattice = np.array(lattice, float)
    measure = np.sqrt(np.linalg.det(lattice @ lattice.T))
    rate = 2 / measure ** (1 / len(lattice))
    images = wrapped(gaps, lattice)[..., None, :] + translations(lattice, 4)
    r = np.linalg.norm(images, axis=-1)
    waves = translations(2 * np.pi * np.linalg.pinv(lattice).T, 6)
    return rate, measure, images, np.where(r > 1e-13, r, np.inf), waves[np.any(waves != 0, axis=1)]


def _outer(vectors):
    return vectors[..., :, None] * vectors[..., None, :]


def coulomb(gaps, lattice):
    """1 / r in a full cell of space: the potential, its gradient and its Hessian."""
    a, volume, images, r, k = _parts(gaps, lattice)
    k2, is_self, bell = (k * k).sum(1), np.isinf(r).sum(-1), 2 * a / np.sqrt(np.pi) * np.exp(-((a * r) ** 2))
    b0 = special.erfc(a * r) / r
    b1 = (b0 + bell) / r**2
    b2 = (3 * b1 + 2 * a * a * bell) / r**2
    weights = 4 * np.pi / volume * np.exp(-k2 / (4 * a * a)) / k2
    cosines, sines = weights * np.cos(gaps @ k.T), weights * np.sin(gaps @ k.T)
    value = b0.sum(-1) + cosines.sum(-1) - np.pi / (a * a * volume) - is_self * 2 * a / np.sqrt(np.pi)
    gradient = -(b1[..., None] * images).sum(-2) - sines @ k
    diagonal = is_self * 4 * a**3 / (3 * np.sqrt(np.pi)) - b1.sum(-1)
    hessian = np.einsum("...n,...ni,...nj->...ij", b2, images, images) - np.tensordot(cosines, _outer(k), 1)
    return value, gradient, hessian + diagonal[..., None, None] * np.eye(3)


def biharmonic_hessian(gaps, lattice):
    """The Hessian of r in a full cell of space. The Stokeslet is 2 I / r less this, by Hasimoto's splitting."""
    a, volume, images, r, k = _parts(gaps, lattice)
    k2, bell = (k * k).sum(1), 2 * a / np.sqrt(np.pi) * np.exp(-((a * r) ** 2))
    b0 = special.erfc(a * r) / r
    weights = 8 * np.pi / volume * (1 + k2 / (4 * a * a)) * np.exp(-k2 / (4 * a * a)) / k2**2
    diagonal = b0.sum(-1) - np.isinf(r).sum(-1) * 2 * a / np.sqrt(np.pi)
    near = -np.einsum("...n,...ni,...nj->...ij", (b0 + bell) / r**2, images, images)
    return near + diagonal[..., None, None] * np.eye(3) + np.tensordot(weights * np.cos(gaps @ k.T), _outer(k), 1)


def slab(gaps, lattice):
    """1 / r in space with two lattice vectors, by Parry's formula."""
    a, area, _, r, k = _parts(gaps, lattice)
    normal = np.cross(*lattice)
    z, size = np.abs(gaps @ normal / area)[..., None], np.linalg.norm(k, axis=1)
    up, down = size / (2 * a) + a * z, size / (2 * a) - a * z
    profiles = np.exp(size * z - up * up) * special.erfcx(up) + np.exp(-size * z) * special.erfc(down)
    mean = z * special.erf(a * z) + np.exp(-((a * z) ** 2)) / (a * np.sqrt(np.pi))
    far = np.pi / area * ((np.cos(gaps @ k.T) * profiles / size).sum(-1) - 2 * mean[..., 0])
    return (special.erfc(a * r) / r).sum(-1) + far - np.isinf(r).sum(-1) * 2 * a / np.sqrt(np.pi)


def wire(gaps, vector):
    """1 / r in space with one lattice vector, by Lekner's series. It needs distances of 0.02 periods from the axis."""
    period = np.linalg.norm(vector)
    along, across = gaps @ vector / period**2, np.linalg.norm(np.cross(gaps, vector), axis=-1) / period**2
    k = 2 * np.pi * np.arange(1, 300)
    return (
        4 * (special.k0(k * across[..., None]) * np.cos(k * along[..., None])).sum(-1) - 2 * np.log(across)
    ) / period


def logarithm(gaps, lattice):
    """log r in a full cell of the plane, and its Hessian, away from the lattice."""
    a, area, images, r, k = _parts(gaps, lattice)
    k2, bell = (k * k).sum(1), np.exp(-((a * r) ** 2))
    cosines = 2 * np.pi / area * np.exp(-k2 / (4 * a * a)) / k2 * np.cos(gaps @ k.T)
    value = np.pi / (2 * a * a * area) - special.exp1((a * r) ** 2).sum(-1) / 2 - cosines.sum(-1)
    hessian = np.tensordot(cosines, _outer(k), 1) + (bell / r**2).sum(-1)[..., None, None] * np.eye(2)
    return value, hessian - np.einsum("...n,...ni,...nj->...ij", 2 * bell * (a * a + 1 / r**2) / r**2, images, images)
