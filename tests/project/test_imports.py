"""Data flows one way between the parts."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

MAY_IMPORT = {
    "metrics": set(),
    "engine": {"metrics"},
    "imaging": {"metrics"},
    "glyphs": {"metrics"},
    "validation": {"metrics", "engine", "imaging", "glyphs"},
    "cli": {"metrics", "engine", "imaging", "glyphs", "validation"},
}


def parts_imported(source, package):
    """Anywhere in a file, inside functions too."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = list(package[: len(package) + 1 - node.level]) if node.level else []
            names += [[*above, *(node.module.split(".") if node.module else ()), alias.name] for alias in node.names]
    return {name[1] for name in names if name[0] == "angioglyph" and len(name) > 1}


@pytest.mark.parametrize(
    "line",
    [
        "import angioglyph.engine.run",
        "from angioglyph import engine",
        "def f():\n from angioglyph.engine import simulate",
        "from ..engine import simulate",
    ],
)
def test_every_spelling_of_an_import_is_seen(line):
    assert parts_imported(line, ("angioglyph", "metrics")) == {"engine"}


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_those_before_it(part):
    files = list((ROOT / part / "angioglyph").rglob("*.py"))
    assert files
    for file in files:
        found = parts_imported(file.read_text(encoding="utf-8"), file.relative_to(ROOT / part).parent.parts)
        assert found <= MAY_IMPORT[part] | {part}, file
