import re
from pathlib import Path

import pytest

import swallowtail as st

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    page
    for page in (ROOT / "README.md", ROOT / "python/README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(page.read_text())
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    """Its blocks are one program."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {}
    for framework in re.findall(r"^import (jax|torch)$", text, re.MULTILINE):
        pytest.importorskip(framework)
    for block in BLOCK.finditer(text):
        exec(compile("\n" * text.count("\n", 0, block.start(1)) + block[1], page, "exec"), names)


def test_all_that_is_public_has_a_docstring():
    assert [name for name in st.__all__ if not getattr(st, name).__doc__] == []
