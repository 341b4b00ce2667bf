"""The manual's code runs, its links lead somewhere, and its lists are complete."""

import re
import shlex
import shutil
from pathlib import Path

import gallery
import pytest
from support.paths import ROOT

import pa_gpu as pa
from pa_gpu._expression.operations import FUNCTIONS
from pa_gpu._problem.options import NAMES

PAGES = sorted([ROOT / "README.md", ROOT / "examples" / "README.md", *ROOT.glob("docs/**/*.md")])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, command, tmp_path, monkeypatch, request):
    """Python blocks share a namespace. A block that opens with a file's name in a comment becomes that file."""
    text, namespace = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    if "import cupy" in text:
        request.getfixturevalue("gpu")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if name := re.match(r"(?:#|//) (\w+\.(?:toml|bch))\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            for line in re.findall(r"^pa-gpu (?!.*--scheduler)(.*)", code, re.MULTILINE):
                status, _, errors = command(*shlex.split(line, comments=True))
                assert status == 0, errors
    assert [name for name in gallery.pictures_of(page) if not Path(name).exists()] == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/**/*.md") if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [path.name for path in ROOT.glob("examples/pictures/*") if f"pictures/{path.name})" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_headings(page):
    for target, anchor in re.findall(r"\]\(([\w./]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        text = (page.parent / (target or page.name)).read_text(encoding="utf-8")
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], target


def test_the_reference_is_complete():
    language, api = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("language.md", "api.md"))
    assert [name for name in FUNCTIONS if f"`{name}`" not in language] == []
    members = [name for kind in (pa.System, pa.Solution, pa.WiringDiagram) for name in dir(kind) if name[0] != "_"]
    assert [name for name in (*pa.__all__, *NAMES, *members) if not re.search(rf"[`.]{name}\b", api)] == []
