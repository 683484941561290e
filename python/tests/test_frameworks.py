"""Each framework's derivatives of a fast sum, against its own derivatives of the dense sum."""

import importlib.util
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

import swallowtail as st
from swallowtail import x, y

r = st.norm(x - y)

# PyTorch warns of its own use of torch.jit.
pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit.script")


def load_jax():
    import jax

    jax.config.update("jax_enable_x64", True)
    names = {name: getattr(jax, name) for name in ("grad", "jvp", "vmap", "jacfwd", "jacrev", "jit")}
    # One compilation is faster than one for each operation.
    return SimpleNamespace(xp=jax.numpy, array=jax.numpy.asarray, numpy=np.asarray, run=jax.jit, **names)


def load_torch():
    import torch

    names = {name: getattr(torch.func, name) for name in ("grad", "jvp", "vmap", "jacfwd", "jacrev")}
    jit = partial(torch.compile, backend="aot_eager")
    return SimpleNamespace(
        xp=torch, array=torch.tensor, numpy=lambda a: a.numpy(force=True), run=lambda f: f, jit=jit, **names
    )


def load(name):
    if importlib.util.find_spec(name) is None:
        pytest.skip(f"{name} is not installed")
    made = {"jax": load_jax, "torch": load_torch}[name]()
    made.apply, made.cache = getattr(st, name).apply, getattr(st, name).cache
    made.cache.clear()
    made.cache.limit()
    return made


@pytest.fixture(params=["jax", "torch"])
def fw(request):
    return load(request.param)


def assert_close(fw, found, expected, tolerance):
    if isinstance(expected, tuple | list):
        for pair in zip(found, expected, strict=True):
            assert_close(fw, *pair, tolerance)
        return
    found, expected = fw.numpy(found), fw.numpy(expected)
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.linalg.norm((found - expected).ravel()) <= tolerance * np.linalg.norm(expected.ravel())


def normal(random, shape, is_complex=False):
    return random.standard_normal(shape) + (1j * random.standard_normal(shape) if is_complex else 0)


def squares(a, b, lengths=1):
    return (((a[:, None] - b) / lengths) ** 2).sum(2)


def softened(s):
    return 1 / st.sqrt(r**2 + s**2)


def dense_softened(xp, a, b, s):
    return 1 / xp.sqrt(squares(a, b) + s**2)


def dense_matern(xp, a, b, height, lengths):
    t = xp.sqrt(3 * squares(a, b, lengths))
    return height * (1 + t) * xp.exp(-t)


def dense_matrix(xp, a, b, s):
    gaps, bell = a[:, None] - b, xp.exp(-squares(a, b) / s)
    rows = [[bell, gaps[..., 0] * bell], [1j * gaps[..., 1] * bell, s * bell], [a[:, :1] * bell, 0 * bell]]
    return xp.stack([xp.stack([each + 0j for each in row], 2) for row in rows], 1).reshape(3 * len(a), 2 * len(b))


def matrix(s):
    gap, bell = x - y, st.exp(-(r**2) / s)
    return st.stack([[bell, gap[0] * bell], [1j * gap[1] * bell, s * bell], [x[0] * bell, 0]])


# The kernel, its dense matrix, its parameters, the dimension, whether f is complex, and the options.
CASES = {
    "softened": (softened, dense_softened, [0.2], 2, False, {"method": "fmm"}),
    "a length for each axis, and complex coefficients": (
        lambda height, lengths: height * st.matern(1.5, lengths),
        dense_matern,
        [2.0, [0.3, 0.7]],
        2,
        True,
        {"method": "h2_matrix"},
    ),
    "fourier": (
        lambda n: st.fourier(n),
        lambda xp, a, b, n: xp.exp(2j * np.pi * (a @ b.T) / n),
        [0.05],
        2,
        True,
        {"method": "nufft"},
    ),
    "a complex parameter, and real coefficients": (
        lambda k: st.exp(1j * k * st.sqrt(1 + (x - 2 * y) ** 2)),
        lambda xp, a, b, k: xp.exp(1j * k * xp.sqrt(1 + squares(a, 2 * b))),
        [3 + 0.5j],
        1,
        False,
        {"engine": "hmatrix"},
    ),
    "a matrix": (matrix, dense_matrix, [0.5], 2, True, {"engine": "hmatrix"}),
}


@pytest.mark.parametrize("name", CASES)
def test_both_modes_agree_with_the_dense_sum(fw, name):
    kernel, dense, parameters, dim, is_complex, options = CASES[name]
    random, (m, n) = np.random.default_rng(1), (3, 2) if name == "a matrix" else (1, 1)
    given = [random.random((700, dim)), random.random((600, dim)), normal(random, (600 * n, 2), is_complex)]
    given += map(np.array, parameters)
    arguments = tuple(map(fw.array, given))
    steps = tuple(fw.array(np.array(normal(random, each.shape, np.iscomplexobj(each)))) for each in given)
    weights = fw.array(normal(random, (700 * m, 2), True))

    def fast(*arrays):
        return fw.apply(kernel, *arrays, tolerance=1e-9, **options)

    def exact(a, b, f, *rest):
        entries = dense(fw.xp, a, b, *rest)
        return (entries + 0j) @ (f + 0j) if "complex" in f"{entries.dtype}{f.dtype}" else entries @ f

    def both_modes(function, *arrays):
        gradient = fw.grad(lambda *each: (weights * function(*each)).real.sum(), tuple(range(len(arrays))))
        return fw.jvp(function, arrays, steps), gradient(*arrays)

    assert_close(fw, *(fw.run(partial(both_modes, each))(*arguments) for each in (fast, exact)), 1e-7)
    assert all(op.report().method != "direct" for op, _ in fw.cache._kept.values())


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-8), (np.float32, 1e-4)])
def test_the_forces_of_charges_on_each_other(fw, dtype, tolerance):
    random = np.random.default_rng(2)
    points, charges = fw.array(random.random((1500, 3), dtype)), fw.array(random.standard_normal(1500, dtype))
    eye = fw.array(np.eye(1500, dtype=dtype))

    def fast(p, q):
        return q @ fw.apply(st.zero_on_diagonal(1 / r), p, p, q, tolerance=tolerance, method="fmm")

    def exact(p, q):
        return q @ (((1 - eye) / fw.xp.sqrt(squares(p, p) + eye)) @ q)

    assert_close(fw, *(fw.run(fw.grad(each, (0, 1)))(points, charges) for each in (fast, exact)), 10 * tolerance)


def small_problem(fw, dtype=np.float64):
    random = np.random.default_rng(3)
    return tuple(fw.array(np.array(random.random(shape), dtype)) for shape in ((5, 2), (4, 2), (4,), ()))


@pytest.mark.parametrize("modes", ["jacfwd jacrev", "jacrev jacrev", "jacrev jacfwd", "jacfwd jacfwd"])
def test_second_derivatives(fw, modes):
    outer, inner = (getattr(fw, each) for each in modes.split())
    flat = fw.xp.concatenate([each.reshape(-1) for each in small_problem(fw)])

    def loss(product, v):
        return (abs(product(v[:10].reshape(5, 2), v[10:18].reshape(4, 2), v[18:22], v[22])) ** 2).sum()

    def exact(a, b, f, s):
        return (dense_softened(fw.xp, a, b, s) * fw.xp.exp(1j * s * a[:, :1] * b[:, 1])) @ (f + 0j)

    fast = partial(fw.apply, lambda s: softened(s) * st.exp(1j * s * x[0] * y[1]), tolerance=1e-11)
    assert_close(fw, *(fw.run(outer(inner(partial(loss, each))))(flat) for each in (fast, exact)), 1e-9)


@pytest.mark.parametrize(
    ("axes", "plans"), [((None, None, 1, None), 1), ((0, None, None, None), 3), ((None, 2, 0, 0), 3)]
)
def test_vmap_plans_once_for_coefficients_and_for_each_of_anything_else(fw, axes, plans):
    arguments = [
        each if axis is None else fw.xp.stack([each, 2 * each, each + 1], axis)
        for each, axis in zip(small_problem(fw), axes, strict=True)
    ]
    fast = fw.vmap(partial(fw.apply, softened, tolerance=1e-11), axes)
    exact = fw.vmap(lambda a, b, f, s: dense_softened(fw.xp, a, b, s) @ f, axes)
    assert_close(fw, fast(*arguments), fw.run(exact)(*arguments), 1e-10)
    assert fw.cache.info().misses == plans

    def gradient(function):
        return fw.run(fw.grad(lambda *each: (function(*each) ** 2).sum(), (0, 1, 2, 3)))(*arguments)

    assert_close(fw, gradient(fast), gradient(exact), 1e-9)


def test_a_compiled_function_follows_its_arguments(fw):
    a, b, f, s = small_problem(fw)
    compiled = fw.jit(lambda a, s: 2 * fw.apply(softened, a + 1, b, f, s))
    for scale in (1, 2):
        assert_close(
            fw, compiled(scale * a, s / scale), 2 * dense_softened(fw.xp, scale * a + 1, b, s / scale) @ f, 1e-6
        )


def test_grids_and_data_on_points(fw):
    a, b, f, _ = small_problem(fw)
    modes, lattice = st.grid([0, -1], [1, 2], [2, 2]), fw.array(np.array([[0.0, -1], [0, 1], [1, -1], [1, 1]]))

    def fast(a):
        waves = fw.apply(st.fourier(), a, modes, f)
        return waves.imag + fw.apply(st.y_data @ st.grad_y(st.gaussian(1)), a, st.with_data(b, lattice), f)

    def exact(a):
        layer = ((a[:, None] - b) * lattice).sum(2) * fw.xp.exp(-squares(a, b) / 2)
        return (fw.xp.sin(2 * np.pi * a @ lattice.T) + layer) @ f

    assert_close(fw, *(fw.run(fw.jacrev(each))(a) for each in (fast, exact)), 1e-6)
    with pytest.raises(st.input_error, match="data of sources"):
        fw.grad(lambda data: fw.apply(st.y_data * r, a, st.with_data(b, data), f).sum())(f)


def test_a_matrix_of_parameters_from_lists_and_a_factor_of_entries(fw):
    a, b, f, s = small_problem(fw)
    table = np.arange(20.0).reshape(5, 4)

    def kernel(m):
        return st.entries(lambda i, j: table[np.ix_(i, j)]) * st.exp(-st.squared_norm(m @ (x - y)))

    def exact(s):
        u, v = (a[:, None, axis] - b[:, axis] for axis in (0, 1))
        return ((fw.array(table) * fw.xp.exp(-((s * u + 2 * v) ** 2) - (s * s * v) ** 2)) @ f).sum()

    found = fw.grad(lambda s: fw.apply(kernel, a, b, f, [[s, 2], [0, s * s]]).sum())(s)
    assert_close(fw, found, fw.run(fw.grad(exact))(s), 1e-6)


def test_the_result_has_the_precision_of_the_arrays(fw):
    (a, b, f, s), wide = small_problem(fw, np.float32), small_problem(fw)
    exact = dense_softened(fw.xp, a, b, s) @ f
    assert_close(fw, fw.apply(softened, a, b, f, wide[3]), exact, 1e-3)
    assert_close(fw, fw.apply(softened, a, b, f, s, dtype=fw.xp.float64, tolerance=1e-9), exact, 1e-6)
    with pytest.raises(st.tolerance_error, match='dtype="float64"'):
        fw.apply(softened, a, b, f, s, tolerance=1e-9)
    assert fw.apply(softened, a, b, wide[2], s).dtype == fw.xp.float64
    assert fw.apply(st.fourier(), a, b, f).dtype == fw.xp.complex64
    assert fw.grad(lambda s: fw.apply(softened, a, b, f, s).sum())(wide[3]).dtype == fw.xp.float64
    plain = fw.apply(lambda p: p * x * y, np.arange(3)[::-1], [1, 2], [1, 10], 2)
    assert_close(fw, plain, fw.array(np.array([84.0, 42, 0])), 1e-12)


def test_no_points_and_derivatives_that_vanish(fw):
    a, b, f, s = small_problem(fw)
    assert fw.apply(softened, a[:0], b, f, s).shape == (0,)
    assert not fw.numpy(fw.grad(lambda a: fw.apply(softened, a, b[:0], f[:0], s).sum())(a)).any()
    by_a, by_s = fw.grad(lambda a, s: fw.apply(lambda unused: 1j * y[0], a, b, f, s).imag.sum(), (0, 1))(a, s)
    assert not fw.numpy(by_a).any() and by_s == 0


def test_a_pinned_engine_gives_way_where_a_derivative_has_no_use_for_it(fw):
    a, b, f, s = small_problem(fw)
    found = fw.grad(lambda s: fw.apply(lambda s: st.fourier() + s * r**2, a, b, f, s, engine="gridding").real.sum())(s)
    assert_close(fw, found, (squares(a, b) @ f).sum(), 1e-6)


def test_repeated_calls_plan_once_and_only_what_they_need(fw):
    a, b, f, s = small_problem(fw)

    def loss(a, b, f, s):
        return fw.apply(lambda s: 1 / st.sqrt(st.squared_norm(x - y) + s), a, b, f, s).sum()

    for argument, plans in ((2, 1), (3, 2), (0, 3), (1, 4), ((0, 1, 2, 3), 4)):
        fw.numpy(fw.grad(loss, argument)(a + 0, b, f + plans, s)[0 if plans == 4 else ...])
        assert fw.cache.info().misses == plans


def test_the_cache_tells_apart_all_that_changes_a_plan(fw):
    points, f = np.array([1.0, 2.0]), np.array([1.0, 0.0])

    def first(kernel, *parameters, **options):
        return complex(fw.apply(kernel, points, points, f, *parameters, **options)[0])

    assert [first(lambda p, c=c: c * p * x * y, p) for c, p in ((1, 1), (2, 1), (2, 3))] == [1, 2, 6]
    points[0] = 3
    assert first(lambda p: 2 * p * x * y, 3) == pytest.approx(54)
    assert [first(st.custom(lambda a, b, c=c: c)) for c in (1.0, 2.0)] == [1, 2]
    assert first(st.gaussian(1), periodic=1) != pytest.approx(first(st.gaussian(1)))
    assert fw.cache.info().hits == 0


def test_the_cache_keeps_its_limits(fw):
    a, b, f, _ = small_problem(fw)
    fw.cache.limit(plans=2)
    for s in (1, 2, 1, 3, 1, 2):
        fw.apply(softened, a, b, f, s)
    assert fw.cache.info()[:3] == (2, 4, 2)
    fw.cache.limit(memory_bytes=fw.cache.info().memory_bytes - 1)
    assert fw.cache.info().plans == 1
    fw.cache.limit(plans=0)
    assert fw.cache.info()[2:] == (0, 0)


def test_a_length_is_checked_by_its_true_value(fw):
    a, b, f, _ = small_problem(fw)
    assert_close(fw, fw.apply(lambda p: st.gaussian(p - 2), a, b, f, 3), fw.xp.exp(-squares(a, b) / 2) @ f, 1e-6)
    with pytest.raises(st.input_error, match="positive"):
        fw.apply(lambda p: st.matern(1.5, p - 2), a, b, f, 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda apply, a, b, f: apply(r, a, b, f, 0.3), "function that makes"),
        (lambda apply, a, b, f: apply("r", a, b, f), "must be a formula"),
        (lambda apply, a, b, f: apply(lambda s: 1.0, a, b, f, 0.3), "must return a formula"),
        (lambda apply, a, b, f: apply(lambda s: s.value * r, a, b, f, 0.3), "no value"),
        (lambda apply, a, b, f: apply(softened, a, b, f, np.nan), "finite"),
        (lambda apply, a, b, f: apply(softened, a, b, f, np.ones((1, 1, 1))), "parameter 0 has shape"),
        (lambda apply, a, b, f: apply(r, a, b, f[1:]), r"f has shape \(3,\)"),
        (lambda apply, a, b, f: apply(r, a[None], b, f), "targets has shape"),
        (lambda apply, a, b, f: apply(r, a, b + 1j, f), "sources must be real"),
        (lambda apply, a, b, f: apply(r, None, b, f), "targets must hold numbers"),
        (lambda apply, a, b, f: apply(r, a, b, f, method="best"), "method must be"),
    ],
)
def test_bad_input_is_named(fw, call, cause):
    with pytest.raises(st.input_error, match=cause):
        call(fw.apply, *small_problem(fw)[:3])


def test_a_derivative_that_does_not_exist_is_an_error(fw):
    _, b, f, s = small_problem(fw)
    with pytest.raises(st.input_error, match="(?s)points coincide.*derivative by the targets"):
        fw.grad(lambda b: fw.apply(st.exp(-r), b, b, f).sum())(b)
    with pytest.raises(Exception, match="after f"):
        fw.grad(lambda s: fw.apply(lambda: st.gaussian(s) * r / s, b, b, f).sum())(s)


def test_jax_in_its_default_precision():
    fw = load("jax")
    import jax

    jax.config.update("jax_enable_x64", False)
    a, b, f, s = small_problem(fw)
    found = jax.jit(jax.grad(lambda s: fw.apply(softened, a, b, f, s).sum()))(s)
    assert_close(fw, found, jax.jit(jax.grad(lambda s: (dense_softened(fw.xp, a, b, s) @ f).sum()))(s), 1e-3)
    with pytest.raises(st.input_error, match="jax_enable_x64"):
        fw.apply(r, np.array([2**40]), [0], [1.0])


def test_pytorchs_own_checks_of_a_function():
    fw = load("torch")
    a, b, f, s = small_problem(fw)
    arguments = [each.requires_grad_() for each in (a, b, f + 0.5j, s)]
    function = partial(fw.apply, lambda s: st.cis2pi(s * x[0] * y[1]) * softened(s), tolerance=1e-11)
    assert fw.xp.autograd.gradcheck(function, arguments, check_forward_ad=True, fast_mode=True)
    assert fw.xp.autograd.gradgradcheck(function, arguments, check_fwd_over_rev=True, fast_mode=True)


def test_importing_the_package_imports_no_framework():
    code = "import sys, swallowtail; sys.exit('jax' in sys.modules or 'torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
