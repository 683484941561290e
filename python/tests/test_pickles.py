"""A new kind of recipe gets a new file: run this module with its name. The old files stay, and must still load."""

import copy
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest
from reference import assert_applies, distances, grid_points, inverse, waves
from scipy.sparse import eye_array

import swallowtail as st
from swallowtail import _stored, x, y

FOLDER = Path(__file__).with_name("stored")
FILES = sorted(FOLDER.glob("*.pickle"))


def lorentzian(a, b):
    return 1 / (1 + (a[0] - b[0]) ** 2)


def any_boxes(a, b):
    return True


def cases():
    """Each kind of recipe, with its matrix. The points are no random ones, whose stream NumPy may change."""
    points = np.modf(np.outer(np.arange(1, 25), [2**0.5, 3**0.5]))[0]
    t, modes, cross = points[:, 0], st.grid([-2, -3], 1, [4, 6]), st.hyperbolic_cross(2, 3)
    r, R = st.norm(x - y), distances(points, points)
    a, A = st.plan(st.matern(0.5, 2), points, points, tolerance=1e-10, applications=5), np.exp(-R / 2)
    b, B = st.plan(st.fourier(), points, modes, engine="gridding", tolerance=1e-9), waves(points, grid_points(modes))
    layer = st.zero_on_diagonal(st.dot(st.grad_y(st.log(r)), [1, 0]) * st.y_data + 2j * r**1.5 - x[1])
    LAYER = (t - t[:, None]) * inverse(R) ** 2 * t + 2j * R**1.5 - points[:, 1:] * (R > 0)
    rule, z = st.admissible.custom(any_boxes), 0.9 * np.exp(6j * t)
    rate = st.parameter(0.5)
    FFT = waves(cross.nodes(), cross.frequencies())
    return {
        "smooth": (a, A),
        "grid": (b, B),
        "data": (st.plan(layer, points, st.with_data(points, t)), LAYER),
        "rule": (
            st.plan(st.laplace(), t, t, order=12, basis="lagrange", admissible=st.admissible.origin(0.5)),
            np.exp(-np.outer(t, t)),
        ),
        "code": (st.plan(st.custom_simd(lorentzian), t, t, admissible=rule), lorentzian([t[:, None]], [t])),
        "algebra": (2j * b.H @ st.diagonal(t) + st.identity(24), 2j * B.conj().T * t + np.eye(24)),
        "inverse": (st.factorize(a, 0.5, tolerance=1e-9).inverse(), np.linalg.inv(A + np.eye(24) / 2)),
        "gram": (st.gram(b, t), B.conj().T * t @ B),
        "powers": (st.powers(z, [0, 1, 5]), z[:, None] ** [0, 1, 5]),
        "exponential": (st.complex_exponential(z, z), np.exp(np.outer(z, z))),
        "cross": (st.hcfft(cross).inverse(), np.linalg.inv(FFT)),
        "function": (st.plan(st.function(np.cbrt)(1 + r).with_options(order=9), points, points), np.cbrt(1 + R)),
        "legendre": (st.legendre(t, 5, tolerance=1e-9), np.polynomial.legendre.legvander(t, 4)),
        "blocks": (st.blocks([[a + eye_array(24), A]]), np.hstack([A + np.eye(24), A])),
        "derivative": (st.plan(st.derivative(st.exp(-rate * r), rate), points, points), -R * A),
        "splines": (st.nhcfft(cross, points, spline=(16, 3)), waves(points, cross.frequencies())),
    }


CASES = cases()


def pickled():
    spline = st.interpolate(st.norm(x - y), [0, 1, 3], [0, 2, 1], degree=0)
    return pickle.dumps({"interpolant": spline, **{name: op for name, (op, _) in CASES.items()}}, protocol=4)


@pytest.mark.parametrize("source", ["now", *(each.name for each in FILES)])
def test_pickles_load(source):
    loaded = pickle.loads(pickled() if source == "now" else (FOLDER / source).read_bytes())
    # A file has the cases that there were when it was written.
    if spline := loaded.pop("interpolant", None):
        assert spline([0.5, 2]) == pytest.approx([1, 1.5])
    assert len(loaded) >= 12 and loaded.keys() <= CASES.keys()
    for name, op in loaded.items():
        assert_applies(op, CASES[name][1], 1e-6)
    assert loaded["grid"].report().engine == "gridding"


def test_the_stored_files_have_every_kind_of_recipe():
    stored = b"".join(each.read_bytes() for each in FILES)
    assert [name for name in _stored._makers if bytes([len(name)]) + name.encode() not in stored] == []


def test_a_pickle_shares_the_plans_of_its_expressions():
    a = CASES["smooth"][0]
    one, twice = pickle.loads(pickle.dumps([a, a + a]))
    assert twice._made_by.arguments == (one, one)


def test_reports_are_values():
    a, b = CASES["smooth"][0], CASES["grid"][0]
    factors = st.factorize(a, 0.5)
    unsolved = factors.report()
    factors.solve(np.ones(24))
    for report, other in [(a.report(), b.report()), (factors.report(), unsolved)]:
        for again in (pickle.loads(pickle.dumps(report)), copy.copy(report), copy.deepcopy(report)):
            assert again == report != other and (str(again), hash(again)) == (str(report), hash(report))
        with pytest.raises(AttributeError):
            report.memory_bytes = 0
    assert a.report() == a.report()


def test_a_pickle_keeps_the_precision_and_drops_the_callback():
    op = st.plan(st.laplace(), np.ones(3, np.float32), [1, 2], progress=lambda fraction: None)
    assert pickle.loads(pickle.dumps(op)).dtype == np.float32
    assert copy.deepcopy(op) is op


def test_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_stored, "VERSION", 99)
        data = pickle.dumps(st.laplace())
    with pytest.raises(st.input_error, match="version 99"):
        pickle.loads(data)


if __name__ == "__main__":
    import test_pickles  # the user's code is stored by its module's name

    with (FOLDER / f"version_{_stored.VERSION}_{sys.argv[1]}.pickle").open("xb") as file:
        file.write(test_pickles.pickled())
