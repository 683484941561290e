"""The core's messages, as Python's users read them."""

import re
from pathlib import Path

import numpy as np
import pytest
from reference import assert_applies, distances, uniform
from scipy import special

import swallowtail as st
from swallowtail import _errors, _options

HEADERS = Path(__file__).parents[2] / "include" / "swallowtail"
KEYWORDS = {
    name for kind in (_options.PlanOptions, _options.CrossOptions, _options.FitOptions) for name in kind.__annotations__
}


def messages():
    """The string literals that name a part of the library, but for those of the compiler, MPI and PETSc."""
    for path in HEADERS.rglob("*.[hi]pp"):
        code = re.sub(r"//.*", "", path.read_text())
        for literals in re.findall(r'(?:"(?:[^"\\\n]|\\.)*"\s*)+', code):
            text = re.sub(r'"\s*"', "", literals).strip()
            if "st::" in text and not re.search(r"swallowtail: |mpi::|as_petsc", text):
                yield text


def test_each_name_in_a_message_is_one_of_python_s():
    texts = list(messages())
    assert len(texts) > 20
    for text in texts:
        for name in re.findall(r"\bst(?:::\w+)+", text):
            spelled = _errors.in_python_terms(name)
            if pinned := re.fullmatch(r"(\w+)='(\w+)'", spelled):
                assert pinned[1] in KEYWORDS and hasattr(getattr(st, pinned[1]), pinned[2]), text
            else:
                assert spelled.strip("'") in KEYWORDS or eval(spelled), text


@pytest.mark.parametrize(
    "core, python",
    [
        ("with a tighter st::tolerance, or raise", "with a tighter 'tolerance', or raise"),
        ("add st::ridge(lambda), or use st::solve", "add 'ridge', or use st.solve"),
        ("st::admissible::conic; else st::engine::direct", "st.admissible.conic; else engine='direct'"),
    ],
)
def test_names_are_replaced_by_names(core, python):
    assert _errors.in_python_terms(core) == python


r = st.norm(st.x - st.y)
PLACES = pytest.mark.parametrize("points", [uniform(20, 2), np.zeros((1, 3)), 1.7e9 + np.arange(9.0)])


@PLACES
@pytest.mark.parametrize(
    "kernel", [1 / r, st.log(r), (st.x - st.y) / r**3, st.exp(3j * r) / r, st.hankel1(0, r), st.sin(r) / r**2]
)
def test_a_singular_kernel_is_told_to_leave_out_its_diagonal(kernel, points):
    with pytest.raises(st.input_error, match="st.zero_on_diagonal"):
        st.plan(kernel, points, points) @ np.ones(len(points))


@PLACES
@pytest.mark.parametrize(
    "kernel", [*(r**nu * st.bessel_k(nu, 5 * r) for nu in (0.1, 1, 2.5, 30)), st.sin(r) / r, r**2 * st.log(r)]
)
def test_a_kernel_with_a_limit_is_told_to_give_it(kernel, points):
    with pytest.raises(st.input_error, match="st.where") as caught:
        st.plan(kernel, points, points) @ np.ones(len(points))
    assert "zero_on_diagonal" not in str(caught.value)


def test_a_matern_that_follows_the_advice_keeps_its_variance():
    points = uniform(600, 2)
    t = 5 * distances(points, points) + 1e-100
    for engine in ("direct", "hmatrix"):
        op = st.plan(st.where(r > 0, 5 * r * st.bessel_k(1, 5 * r), 1), points, points, engine=engine)
        assert_applies(op, t * special.kv(1, t), 1e-6)
