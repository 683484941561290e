import pickle
import threading

import numpy as np
import pytest
from reference import assert_applies, distances, uniform
from scipy import special

import swallowtail as st
from swallowtail import x, y

r = st.norm(x - y)
A, B = uniform(13, 1, 1, 0.1, 2), uniform(9, 1, 2, 0.1, 2)


def dense(kernel, targets=A, sources=B):
    op = st.plan(kernel, targets, sources, engine="direct", tolerance=1e-12)
    return op @ np.eye(op.shape[1])


TAKE_COMPLEX = ("exp", "log", "sqrt", "sin", "cos", "abs", "real", "imag", "conj")
OF_ONE = {
    **{name: getattr(np, name) for name in (*TAKE_COMPLEX, "tanh", "sinh", "cosh", "tan", "expm1", "log1p", "sinc")},
    "cis2pi": lambda t: np.exp(2j * np.pi * t),
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "erf": special.erf,
    "erfc": special.erfc,
    "lgamma": special.gammaln,
}


@pytest.mark.parametrize("name", OF_ONE)
def test_functions_of_a_real_number(name):
    np.testing.assert_allclose(dense(getattr(st, name)(x + x * y)), OF_ONE[name](A + A * B.T), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("name", [*TAKE_COMPLEX, "cis2pi"])
def test_functions_of_a_complex_number(name):
    np.testing.assert_allclose(dense(getattr(st, name)(x + 0.5j * y)), OF_ONE[name](A + 0.5j * B.T), rtol=1e-12)


@pytest.mark.parametrize("name", ["sinh", "cosh", "tan", "arcsin", "arccos", "arcsinh"])
def test_elementary_functions_and_their_slopes(name):
    function, t = getattr(np, name), A * B.T / 4.1
    np.testing.assert_allclose(dense(function(x * y / 4.1)), function(t), rtol=1e-13)
    by_complex_step = function(t + 1e-30j).imag * 1e30 * B.T / 4.1
    np.testing.assert_allclose(dense(st.grad_x(function(x * y / 4.1))), by_complex_step, rtol=1e-12)


@pytest.mark.parametrize("nu", [0, 1e-9, 0.3, 0.5, 1, -1, -2.7, 30])
@pytest.mark.parametrize("ours, theirs", [(st.bessel_k, special.kv), (st.hankel1, special.hankel1)])
def test_bessel_functions_of_complex_numbers(ours, theirs, nu):
    t = np.geomspace(1e-3, 300, 60)
    for k in [*np.exp(1j * np.linspace(-3.1, 3.1, 12)), 1j, -1j, 1 + 0j]:
        np.testing.assert_allclose(st.pairwise(ours(nu, k * x), t, t), theirs(nu, k * t), rtol=1e-12)


@pytest.mark.parametrize("nu", [-0.3, -1, -2.5])
@pytest.mark.parametrize("ours, slope", [(st.bessel_j, special.jvp), (st.bessel_y, special.yvp)])
def test_slopes_of_bessel_functions_of_negative_order(ours, slope, nu):
    np.testing.assert_allclose(dense(st.grad_x(ours(nu, x + y))), slope(nu, A + B.T), rtol=1e-11, atol=1e-13)


def test_a_length_for_each_axis():
    p, q, lengths = uniform(13, 2, 1), uniform(9, 2, 2), [0.5, 3]
    distance = np.linalg.norm((p[:, None] - q) / lengths, axis=2)
    np.testing.assert_allclose(dense(st.norm((x - y) / lengths), p, q), distance)
    np.testing.assert_allclose(dense(st.norm(np.array([2, 1 / 3]) * (x - y)), p, q), distance)
    np.testing.assert_allclose(dense(st.gaussian(lengths), p, q), np.exp(-(distance**2) / 2))
    np.testing.assert_allclose(dense(st.matern(0.5, np.array(lengths)), p, q), np.exp(-distance))
    with pytest.raises(st.input_error, match="positive"):
        st.matern(1.5, [1, -1])
    with pytest.raises(st.input_error, match="dimensions"):
        dense(st.gaussian([1, 2, 3]), p, q)


def test_pairwise():
    p, q, charge = uniform(700, 3, 1), uniform(700, 3, 2), uniform(700, 1, 3)[:, 0]
    q[5] = p[5]
    gap = np.linalg.norm(p - q, axis=1)
    inverse = np.divide(1, gap, out=np.zeros(700), where=gap > 0)
    found = st.pairwise(st.zero_on_diagonal(1j * st.y_data / r), p, st.with_data(q, charge))
    np.testing.assert_allclose(found, 1j * charge * inverse)
    np.testing.assert_allclose(st.pairwise(st.outer(x, y), p, q), p[:, :, None] * q[:, None, :])
    np.testing.assert_allclose(st.pairwise(st.custom(lambda a, b: a[0] - b[1]), p, q), p[:, 0] - q[:, 1])
    assert st.pairwise(st.grad_x(st.grad_y(st.matern(1.5, 1))[0])[0], p, q)[5] == pytest.approx(3)
    assert st.pairwise(r, p.astype(np.float32), q.astype(np.float32)).dtype == np.float32
    assert st.pairwise(r, p[:0], q[:0]).shape == (0,)
    with pytest.raises(st.input_error, match="700 targets and 3 sources"):
        st.pairwise(r, p, q[:3])


@pytest.mark.parametrize("nu", [0, 1, 2.5, 17, -1, -0.5, -3.3])
@pytest.mark.parametrize(
    "ours, theirs",
    [(st.bessel_j, special.jv), (st.bessel_y, special.yv), (st.bessel_k, special.kv), (st.hankel1, special.hankel1)],
)
def test_bessel_functions(ours, theirs, nu):
    np.testing.assert_allclose(dense(ours(nu, x + 3 * y)), theirs(nu, A + 3 * B.T), rtol=1e-11, atol=1e-13)


R = abs(A - B.T)
KERNELS = [
    (st.min(x, y), np.minimum(A, B.T)),
    (st.max(1, x * y), np.maximum(1, A * B.T)),
    (st.atan2(x - 1, y - 1), np.arctan2(A - 1, B.T - 1)),
    (st.where(x > y, st.sqrt(x - y), -1), np.where(A > B.T, np.sqrt(R), -1)),
    (st.where(x * y >= 1, x, y), np.where(A * B.T >= 1, A, B.T)),
    (x**y + 2**x + r**2 + r**-0.5 + st.pow(r, 1), A**B.T + 2**A + R**2 + R**-0.5 + R),
    (1 - x / y - (+y) / 3 + abs(-x), 1 - A / B.T - B.T / 3 + A),
    (np.exp(-np.float32(2) * r) * np.maximum(x, y), np.exp(-2 * R) * np.maximum(A, B.T)),
    (st.fourier(-3), np.exp(-2j * np.pi * A * B.T / 3)),
    (st.laplace(), np.exp(-A * B.T)),
    (st.bessel_k_half(), special.kv(0.5, A * B.T)),
    (st.gaussian(0.7) + st.gaussian(2), np.exp(-(R**2) / 0.98) + np.exp(-(R**2) / 8)),
    (3 * st.matern(1.5, 0.4), 3 * (1 + 3**0.5 * R / 0.4) * np.exp(-(3**0.5) * R / 0.4)),
    (st.matern(2, 1), 2 * R**2 * special.kv(2, 2 * R)),
    (st.grad_x(st.grad_y(st.sin(x * y))), np.cos(A * B.T) - A * B.T * np.sin(A * B.T)),
]


@pytest.mark.parametrize("kernel, exact", KERNELS, ids=[repr(kernel) for kernel, _ in KERNELS])
def test_kernels_and_their_text(kernel, exact):
    np.testing.assert_allclose(dense(kernel), exact, rtol=1e-12, atol=1e-14)
    assert kernel(A[3], B[4]) == pytest.approx(exact[3, 4], rel=1e-12)
    np.testing.assert_array_equal(dense(eval(repr(kernel), vars(st))), dense(kernel))


def test_vectors_and_matrices():
    a, b, n = np.array([1.0, 2, 4]), np.array([-1, 0.5, 3]), np.array([0.0, 3, 1])
    m = np.arange(6.0).reshape(2, 3)
    for kernel, exact in [
        (x @ y + st.dot(x, n), a @ b + a @ n),
        (m @ (x - y), m @ (a - b)),
        (n + 2 * x, n + 2 * a),
        (st.cross(x, y), np.cross(a, b)),
        (st.outer(x, y) + st.eye(3), np.outer(a, b) + np.eye(3)),
        (st.transpose(st.outer(x, y))[0, 2], a[2] * b[0]),
        (st.stack(st.squared_norm(x), y), [a @ a, *b]),
        (st.dot([[x[0], 1], [0, y[2]]], [1j, y[0]]), [a[0] * 1j + b[0], b[2] * b[0]]),
        (st.grad_y(1 / r), (a - b) / np.linalg.norm(a - b) ** 3),
    ]:
        np.testing.assert_allclose(kernel(a, b), exact, rtol=1e-14)
        np.testing.assert_array_equal(eval(repr(kernel), vars(st))(a, b), kernel(a, b))
    assert (st.x_data * (y @ st.y_data))(a, b, x_data=2, y_data=n) == 2 * b @ n


def random_formula(random, depth):
    """A formula, and its values from NumPy. All stay moderate."""
    if depth == 0:
        number = round(random.uniform(-2, 2), 2)
        return [(x, A + 0 * B.T), (y, 0 * A + B.T), (r, R), (number * x * y, number * A * B.T)][random.integers(4)]
    (p, a), (q, b) = random_formula(random, depth - 1), random_formula(random, depth - 1)
    return [
        (p + q, a + b),
        (p - q, a - b),
        (-(p * st.cos(q)), -(a * np.cos(b))),
        (p / (2 + q**2), a / (2 + b**2)),
        (st.max(p, q), np.maximum(a, b)),
        (st.exp(-abs(p)) - st.tanh(q), np.exp(-abs(a)) - np.tanh(b)),
    ][random.integers(6)]


@pytest.mark.parametrize("seed", range(25))
def test_random_formulas_survive_printing_and_pickling(seed):
    kernel, exact = random_formula(np.random.default_rng(seed), 3)
    for each in (kernel, eval(repr(kernel), vars(st)), pickle.loads(pickle.dumps(kernel))):
        np.testing.assert_allclose(dense(each), exact, rtol=1e-12, atol=1e-12)


def test_text_has_the_parentheses_that_it_needs():
    assert repr(st.exp(-2 * r) / r) == "exp(-2 * norm(x - y)) / norm(x - y)"
    assert repr((x - (y - 1)) * (-x) ** 2 / (x * y[0])) == "(x - (y - 1)) * (-x) ** 2 / (x * y[0])"


def test_many_dimensions():
    points = uniform(20, 100)
    assert_applies(st.plan(st.gaussian(3), points, points), np.exp(-(distances(points, points) ** 2) / 18), 1e-6)
    assert_applies(
        st.plan(st.cis2pi(x[99] * y[70]), points, points),
        OF_ONE["cis2pi"](np.outer(points[:, 99], points[:, 70])),
        1e-6,
    )


@pytest.mark.parametrize(
    "kernel, message",
    [
        (x[2] * y[0], r"past the end.*at x\[2\], where x has 2 axes"),
        (st.exp(x - y), r"a vector where it needs a number.*at exp\(x - y\)"),
        (st.dot(x, [1, 2, 3]), "different dimensions"),
        (st.erf(1j * r), "complex number to a function of real ones"),
        (st.y_data * r, "carry none: pass st.with_data"),
        (st.grad_x(st.custom(np.dot)), "st.custom has no gradient"),
        (st.eye(10**9), "too large"),
        (1 / r, "not finite"),
        (r * np.nan, "not finite"),
    ],
)
def test_a_faulty_kernel_is_named(kernel, message):
    points = uniform(10, 2)
    with pytest.raises(st.input_error, match=message):
        st.plan(kernel, points, points)


@pytest.mark.parametrize(
    "write, message",
    [
        (lambda: x + "one", r"an operand of '\+' must hold numbers"),
        (lambda: st.exp(None), "an operand of 'exp' must hold numbers"),
        (lambda: x * np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (lambda: x + [], r"shape \(0,\)"),
        (lambda: x[-1], "index must be 0 or more"),
        (lambda: x[0:2], "index must be a whole number"),
        (lambda: st.where(x == y, 0, 1), "compared with <"),
        (lambda: st.bessel_j(101, r), "order nu of st.bessel_j"),
        (lambda: st.bessel_k(r, r), "order nu of st.bessel_k"),
        (lambda: st.matern(1.5, -1), "length of st.matern.*-1"),
        (lambda: st.gaussian([[1, 2]]), r"length of st.gaussian has shape \(1, 2\)"),
        (lambda: st.custom(3), "needs a function"),
    ],
)
def test_a_faulty_operand_is_named_at_once(write, message):
    with pytest.raises(st.input_error, match=message):
        write()


def test_python_s_own_choices_and_loops_are_refused():
    with pytest.raises(TypeError, match=r"st\.where"):
        max(r, 1)
    with pytest.raises(TypeError, match="no length"):
        sum(x)
    with pytest.raises(TypeError, match="isnan"):
        np.isnan(r)


def nested(step, times, kernel=r):
    for _ in range(times):
        kernel = step(kernel)
    return kernel


def test_a_formula_at_the_limit_of_depth_works_on_any_thread():
    kernel = nested(st.tanh, 1990)
    results = []
    thread = threading.Thread(target=lambda: results.append(dense(pickle.loads(pickle.dumps(kernel)))))
    thread.start()
    thread.join()
    np.testing.assert_allclose(results[0], nested(np.tanh, 1990, R), rtol=1e-11)
    assert len(repr(kernel)) < 1100


def test_formulas_past_the_limits_are_refused():
    with pytest.raises(st.input_error, match="too deep: the limit is 2000"):
        nested(st.tanh, 10**9)
    with pytest.raises(st.input_error, match="too large: the limit is"):
        dense(nested(lambda k: st.sin(k) * st.cos(k), 100))
    with pytest.raises(st.input_error, match="too large: the limit is"):
        dense(nested(st.grad_x, 100, st.tanh(x * y) / (1 + x * x)))
    with pytest.raises(st.input_error, match="too large: the limit is 20000"):
        dense(sum(sum(st.exp(-(k + j / 100) * r) for j in range(100)) for k in range(100)))


def test_a_product_of_many_sums_is_not_multiplied_out():
    kernel, exact = 1, 1
    for k in range(1, 41):
        kernel, exact = kernel * (1 + st.fourier(k) / 4), exact * (1 + np.exp(2j * np.pi * A * B.T / k) / 4)
    np.testing.assert_allclose(dense(kernel), exact, atol=1e-11 * abs(exact).max())
