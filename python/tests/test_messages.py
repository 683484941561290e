"""The core's messages, as Python's users read them."""

import re
from pathlib import Path

import pytest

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
