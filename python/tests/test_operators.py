import gc
import io
import itertools
import operator
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from xml.etree import ElementTree

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, relative_error, uniform, waves
from scipy.sparse import linalg

import swallowtail as st

POINTS = uniform(60, 2)
KERNEL = st.exp(-st.norm(st.x - st.y))
a, A = st.plan(KERNEL, POINTS, POINTS, tolerance=1e-12, engine="direct"), np.exp(-distances(POINTS, POINTS))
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


@pytest.mark.parametrize("rows, cols", [(5, 5), (4, 5), (5, 1), (1, 1)])
def test_each_shape_means_what_it_does_to_the_installed_scipy(rows, cols):
    """What SciPy refuses is columns if it can be, and is refused otherwise."""
    op = st.plan(st.fourier(), POINTS[:rows], POINTS[9 : 9 + cols], tolerance=1e-13)
    matrix = waves(POINTS[:rows], POINTS[9 : 9 + cols])
    dense = linalg.aslinearoperator(matrix)
    shapes = [shape for axes in (1, 2, 3) for shape in itertools.product((1, 2, 4, 5), repeat=axes)]
    for name, shape in itertools.product(("matvec", "rmatvec", "matmat", "rmatmat", "dot", "__rmatmul__"), shapes):
        f = coefficients(*shape, dtype=complex)
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            try:
                exact = getattr(dense, name)(f)
            except ValueError:
                applied = matrix.conj().T if name.startswith("r") else matrix
                if name != "__rmatmul__" and f.ndim < 3 and len(f) == applied.shape[1]:
                    assert relative_error(getattr(op, name)(f), applied @ f) < 1e-12
                else:
                    with pytest.raises(ValueError):
                        getattr(op, name)(f)
                continue
            # The last two are SciPy's own operators, which call ours.
            for each in (op, op.T.T, op + 0 * dense):
                assert relative_error(getattr(each, name)(f), exact) < 1e-12, (name, shape)


def test_bad_algebra_is_named():
    with pytest.raises(st.input_error, match="60.*59"):
        a + st.identity(59)
    with pytest.raises(st.input_error, match="60.*59"):
        a @ st.identity(59)
    with pytest.raises(st.input_error, match="divisor"):
        a / 0


def test_long_sums_and_products_need_little_stack():
    angles = uniform(1200, 60)
    # Factors that do not commute, and whose product keeps every vector's length.
    diagonals = [st.diagonal(np.exp(1j * each)) for each in angles]
    shift = st.plan(st.fourier(60), np.arange(60), np.arange(60), engine="direct", tolerance=1e-12) / 60**0.5
    SHIFT = waves(np.arange(60)[:, None], np.arange(60)[:, None] / np.longdouble(60)) / 60**0.5
    PRODUCT = reduce(lambda so_far, each: so_far * np.exp(1j * each) @ SHIFT, angles, np.eye(60))
    SUM = 1200 * A + np.diag(np.exp(1j * angles).sum(axis=0))
    factors, terms = ([op for each in diagonals for op in (each, other)] for other in (shift, a))

    def use_and_destroy(make, exact):
        op = make()
        for each in (op, pickle.loads(pickle.dumps(op))):
            assert_applies(each, exact, 1e-9)
            assert each.report().memory_bytes > 0

    before = threading.stack_size(256 << 10)
    try:
        with ThreadPoolExecutor(1) as pool:
            for make, exact in [
                (lambda: sum(terms), SUM),
                (lambda: reduce(lambda so_far, each: each + so_far, terms), SUM),
                (lambda: reduce(operator.matmul, factors), PRODUCT),
            ]:
                pool.submit(use_and_destroy, make, exact).result()
    finally:
        threading.stack_size(before)


def test_an_expression_at_the_limit_of_depth_pickles():
    op = reduce(lambda so_far, _: -1 * so_far + a, range(499), 2 * a)
    f = coefficients(60)
    assert relative_error(pickle.loads(pickle.dumps(op)) @ f, -A @ f) < 1e-9
    with pytest.raises(st.input_error, match="too deep: the limit is 1000"):
        op.adjoint()


def test_an_expression_keeps_the_user_s_code_alive():
    op = 2 * st.plan(st.custom_simd(lambda p, q: p[0] * q[1]), POINTS, POINTS, engine="direct").H
    gc.collect()
    assert_applies(op, 2 * np.outer(POINTS[:, 1], POINTS[:, 0]), 1e-13)


def test_operators_and_reports_print():
    assert repr(a) == "<60x60 float64 operator by direct: exp(-norm(x - y))>"
    report = a.report()
    assert (report.engine, report.attempts, report.direct_share) == ("direct", 1, 1)
    assert isinstance(report, st.report) and report.engine in str(report)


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
