import gc
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, relative_error, uniform, waves
from scipy.sparse import linalg

import swallowtail as st

POINTS = uniform(60, 2)
KERNEL = st.exp(-st.norm(st.x - st.y))
a, A = st.plan(KERNEL, POINTS, POINTS, tolerance=1e-12), np.exp(-distances(POINTS, POINTS))
b, B = st.plan(st.fourier(), POINTS, 3 * POINTS[::-1], tolerance=1e-12), waves(POINTS, 3 * POINTS[::-1])


def test_algebra_stays_in_the_library():
    w = coefficients(60, dtype=complex)
    for op, exact in [
        (a + b, A + B),
        (a - 2 * st.identity(60), A - 2 * np.eye(60)),
        (-b / 4, -B / 4),
        (np.float64(3) * a * 1j, 3j * A),
        (b.H @ st.diagonal(w) * a, B.conj().T @ np.diag(w) @ A),
        (b.adjoint().H, B),
        ((a @ st.diagonal(range(60))).T, (A * np.arange(60)).T),
    ]:
        assert isinstance(op, st.linear_operator)
        assert_applies(op, exact, 1e-11)


def test_scipy_takes_an_operator_as_its_own():
    assert isinstance(a, linalg.LinearOperator)
    assert_applies(b.T, B.T, 1e-11)
    assert_applies(a**2 + b @ linalg.aslinearoperator(A), A @ A + B @ A, 1e-11)
    f = coefficients(60)
    assert relative_error(f @ b, f @ B) < 1e-11 and relative_error(b(f), B @ f) < 1e-11
    solution, status = linalg.cg(a + st.identity(60), f, rtol=1e-10)
    assert status == 0 and relative_error(solution, np.linalg.solve(A + np.eye(60), f)) < 1e-8
    np.testing.assert_allclose(linalg.eigsh(a, 3, v0=f)[0], np.linalg.eigvalsh(A)[-3:], rtol=1e-10)


def test_bad_algebra_is_named():
    with pytest.raises(st.input_error, match="60.*59"):
        a + st.identity(59)
    with pytest.raises(st.input_error, match="60.*59"):
        a @ st.identity(59)
    with pytest.raises(st.input_error, match="divisor"):
        a / 0
    with pytest.raises(st.input_error, match="too deep: the limit is 1000"):
        sum([a] * 1000, a)
    assert_applies(sum([a] * 998, a), 999 * A, 1e-11)


def test_an_expression_keeps_the_user_s_code_alive():
    op = 2 * st.plan(st.custom_simd(lambda p, q: p[0] * q[1]), POINTS, POINTS, engine="direct").H
    gc.collect()
    assert_applies(op, 2 * np.outer(POINTS[:, 1], POINTS[:, 0]), 1e-13)


def test_operators_and_reports_print():
    assert repr(a) == "<60x60 float64 operator by direct: exp(-norm(x - y))>"
    report = a.report()
    assert report.reason in repr(report) and "direct" in str(report)
    assert (report.attempts, report.direct_share) == (1, 1)


def test_a_plan_shows_its_blocks(tmp_path):
    def count_blocks(picture):
        return len(ElementTree.fromstring(picture).findall(".//{*}rect"))

    points = uniform(20000, 1)
    op = st.plan(KERNEL, points, points, engine="hmatrix", admissible="distance")
    stream = io.StringIO()
    st.write_svg(op, stream)
    st.write_svg(op, tmp_path / "blocks.svg")
    assert (tmp_path / "blocks.svg").read_text() == stream.getvalue()
    assert 100 < count_blocks(op._repr_svg_()) < count_blocks(stream.getvalue())
