"""The Python examples of the README and the docs run as they stand.

A page's blocks run in order and share their names, in a scratch folder with a copy of configs/.
A block fenced as `python notest` is skipped.
"""

import re
import shutil
import sys
import textwrap
import types
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).parents[1]

_FENCED = re.compile(r"^[ \t]*(?P<fence>`{3,})(?P<info>[^`\n]*)\n(?P<code>.*?)^[ \t]*(?P=fence)[ \t]*$", re.M | re.S)


def examples(text):
    """Each block's code, moved down to its own line so that a traceback points into the page."""
    return [
        "\n" * text.count("\n", 0, block.start("code")) + textwrap.dedent(block["code"])
        for block in _FENCED.finditer(text)
        if block["info"].split()[:1] == ["python"] and "notest" not in block["info"].split()
    ]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, module.__name__, module)  # dataclasses look their module up
    try:
        for code in examples(page.read_text("utf-8")):
            exec(compile(code, page, "exec"), vars(module))
    finally:
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")


def test_only_python_blocks_are_examples():
    page = "```toml\na = 1\n```\n```python notest\nb\n```\n- item\n  ```python\n  c = 2\n  ```\n"
    assert examples(page) == ["\n" * 8 + "c = 2\n"]
