"""The manual's examples run, its commands parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import reference
import tutorials

from angioglyph.cli.app import app
from angioglyph.metrics import Network, measure
from angioglyph.metrics.catalogue import METRICS, OF_FLOW
from angioglyph.metrics.definitions import DEFINITIONS

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
NUMBER = r"(\d[\d,]*\.?\d*(?:e-?\d+)?)"


def found(pattern, page):
    return re.findall(pattern, page.read_text(encoding="utf-8").replace("\\\n", ""), re.M | re.S)


def examples(page):
    return found(r"^```python\n(.*?)^```", page)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page) and page not in tutorials.PAGES], ids=lambda page: page.name
)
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
    links = [(page, link) for page in PAGES for link in found(r"\]\((?!https?:)([^) ]+)", page)]
    assert links
    for page, link in links:
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), (page.name, link)
        if anchor:
            titles = found(r"^#+ ([^\n]*)", target)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], link


def test_the_index_lists_every_page():
    listed = {ROOT / "docs" / link for link in found(r"\]\(([^)#]+)", ROOT / "docs/index.md")}
    assert set(MANUAL) - listed == {ROOT / "docs/index.md"}


def test_the_reference_is_that_of_the_code():
    for page, text in reference.PAGES.items():
        assert page.read_text(encoding="utf-8") == text(), "run docs/scripts/reference.py"
    assert {*METRICS} & {*measure(Network([], [])), *OF_FLOW} <= DEFINITIONS.keys()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=pytest.mark.train if page.stem == "teach" else pytest.mark.slow)
        for page in tutorials.PAGES
    ],
    ids=lambda page: page.stem,
)
def test_a_tutorial_prints_what_it_shows(page, tmp_path):
    """Its words exactly, and its numbers nearly, since training and fitting differ a little between processors."""
    for language, code, shown in tutorials.STEP.findall(text := page.read_text(encoding="utf-8")):
        printed, wanted = (
            re.split(NUMBER, " ".join(one.split())) for one in (tutorials.output_of(language, code, tmp_path), shown)
        )
        assert printed[::2] == wanted[::2]
        numbers, expected = ([float(word.replace(",", "")) for word in words[1::2]] for words in (printed, wanted))
        assert numbers == pytest.approx(expected, rel=0.2, abs=0.011)  # the last digit of a rounded p
    pictures = tutorials.PICTURE.findall(text)
    assert pictures and all((tmp_path / made).is_file() for _, made in pictures)


def test_every_warning_code_is_listed_and_every_listed_one_is_given():
    sources = ROOT.glob("*/angioglyph/**/*.py")
    given = {code for file in sources for code in found(r'coded\(\s*"([^"]+)"', file)}
    cells = " ".join(found(r"^\| (`[^|]+)", ROOT / "docs" / "warnings.md"))
    assert given == set(re.findall(r"`([a-z-]+)`", cells))
