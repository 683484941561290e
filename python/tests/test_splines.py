import pickle

import numpy as np
import pytest
from reference import relative_error, uniform
from scipy.interpolate import RBFInterpolator

import swallowtail as st
from swallowtail import x, y

r = st.norm(x - y)
THIN_PLATE = st.zero_on_diagonal(r**2 * st.log(r))
# Up to 384 rows are always factorised densely. For 1,500 that takes 24 MB, so this limit pins the iterative method.
NO_DENSE = 23e6


def field(points):
    return np.sin(5 * points[:, 0]) * np.cos(3 * points[:, -1]) + points[:, 0]


@pytest.mark.parametrize("limit", [None, NO_DENSE])
@pytest.mark.parametrize(
    "kernel, name, dim, degree, ridge",
    [
        (THIN_PLATE, "thin_plate_spline", 2, 1, 0),
        (-THIN_PLATE, "thin_plate_spline", 2, 2, 1e-2),
        (r, "linear", 3, 0, 0),
        (r**3, "cubic", 1, 1, 1e-6),
        (r**3, "cubic", 3, 1, 0),
        (-(r**5), "quintic", 2, 2, 1e-5),
        (st.sqrt(1 + (30 * r) ** 2), "multiquadric", 2, 0, 1e-6),
        (st.exp(-((30 * r) ** 2)), "gaussian", 2, -1, 1e-3),
    ],
)
def test_a_spline_is_scipys(kernel, name, dim, degree, ridge, limit):
    points, new = uniform(380 if limit is None else 1500, dim), uniform(200, dim, 2)
    epsilon = 30 if name in ("multiquadric", "gaussian") else 1
    exact = RBFInterpolator(points, field(points), kernel=name, epsilon=epsilon, degree=degree, smoothing=ridge)
    spline = st.interpolate(kernel, points, field(points), degree=degree, ridge=ridge, memory_limit=limit)
    assert ("dense" in spline.report().method) == (limit is None)
    assert relative_error(spline(points), exact(points)) < 2e-6
    assert relative_error(spline(new), exact(new)) < 1e-5
    slopes = np.transpose([(exact(new + 1e-5 * axis) - exact(new - 1e-5 * axis)) / 2e-5 for axis in np.eye(dim)])
    assert relative_error(spline.gradient(new), slopes) < 1e-3


def test_columns_complex_values_far_points_and_pickles():
    points = 1e3 * uniform(300, 2) + [5e5, 6e6]
    values = np.transpose([field(points / 1e3), 1j + points[:, 1] - 6e6, 0 * points[:, 0]])
    spline = pickle.loads(pickle.dumps(st.interpolate(THIN_PLATE, points, values)))
    assert relative_error(spline(points)[:, 0], values[:, 0]) < 1e-6 and not spline(points)[:, 2].any()
    assert spline.gradient(points[:4]).shape == (4, 2, 3)
    assert np.allclose(spline.gradient(points)[:, :, 1], [0, 1])
    assert spline(points[:0]).shape == (0, 3)
    assert st.interpolate(THIN_PLATE, points[:3], [1, 2, 3])(points[:3]) == pytest.approx([1, 2, 3])


POINTS = uniform(50, 2)
VALUES = field(POINTS)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: st.interpolate(r**2 * st.log(r), POINTS, VALUES), "zero_on_diagonal"),
        (lambda: st.interpolate(r**5, POINTS, VALUES, degree=0), "raise 'degree'"),
        (lambda: st.interpolate(r, POINTS, VALUES, degree=-2), "the degree must be"),
        (lambda: st.interpolate(r, POINTS[:, [0, 0]], VALUES), "lie on a line"),
        (lambda: st.interpolate(r, POINTS[:2], VALUES[:2]), "more than the 2 points"),
        (lambda: st.interpolate(r, POINTS[[*range(49), 7]], VALUES), "repeat"),
        (lambda: st.interpolate(r, POINTS, VALUES[1:]), "50 points, but the values have 49 rows"),
        (lambda: st.interpolate(r, POINTS, VALUES / 0), "values is not finite"),
        (lambda: st.interpolate(st.cis2pi(r), POINTS, VALUES), "one real number"),
        (lambda: st.interpolate(r, POINTS, VALUES)(uniform(4, 3)), "3 coordinates"),
    ],
)
def test_bad_input_is_named(call, message):
    with np.errstate(divide="ignore"), pytest.raises(st.input_error, match=message):
        call()
