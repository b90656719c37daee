"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from angioglyph.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def found(pattern, page):
    return re.findall(pattern, page.read_text(encoding="utf-8").replace("\\\n", ""), re.M | re.S)


def examples(page):
    return found(r"^```python\n(.*?)^```", page)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)
    assert any(getattr(value, "__module__", "").startswith("angioglyph") for value in names.values())


def test_commands_parse():
    commands = [text for page in PAGES for text in found(r"^ *angioglyph ([a-z]+ [^>\n]*)", page)]
    assert len(commands) > 10
    for text in commands:
        words = shlex.split(text, comments=True)
        assert app.parse_args(words, exit_on_error=False)[0] is app[words[0]].default_command, text


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in found(r"\]\((?!https?:)([^)]+)\)", page)]
    assert links
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), (page.name, link)
        if anchor:
            titles = found(r"^#+ ([^\n]*)", target)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], link


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(found(r"\]\(([^)#]+)", PAGES[0]))


def test_every_warning_code_is_listed_and_every_listed_one_is_given():
    sources = ROOT.glob("*/angioglyph/**/*.py")
    given = {code for file in sources for code in found(r'coded\(\s*"([^"]+)"', file)}
    cells = " ".join(found(r"^\| (`[^|]+)", ROOT / "docs" / "warnings.md"))
    assert given == set(re.findall(r"`([a-z-]+)`", cells))
