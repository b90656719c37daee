"""Write the reference pages that come from the code. A test checks that those in the repository are current.

python docs/scripts/reference.py
"""

import inspect
import re
from pathlib import Path

from angioglyph.cli.app import _COMMANDS, app
from angioglyph.metrics.catalogue import METRICS
from angioglyph.metrics.definitions import DEFINITIONS

FOLDER = Path(__file__).parents[1] / "reference"
NOTE = "<!-- Written by docs/scripts/reference.py. Change the code, and run that. -->"
SHARED = ("Input options", "Study design", "Model options", "Where to run")


def option_rows(arguments):
    lines = ["| Option | Meaning |", "|---|---|"]
    for argument in arguments:
        names = [name for name in argument.names if name.startswith("-") and name not in argument.negatives] or [
            argument.name.upper()
        ]
        default, choices = argument.field_info.default, argument.get_choices()
        text = " ".join((argument.parameter.help or "").split())
        text += f" One of {', '.join(f'`{choice}`' for choice in choices)}." if choices else ""
        text += f" Default: `{default}`." if default not in (None, False, (), inspect.Parameter.empty) else ""
        text = re.sub(r"(--[a-z-]+)", r"`\1`", text).strip()
        lines.append(f"| {', '.join(f'`{name}`' for name in names)} | {text} |")
    return [*lines, ""]


def commands():
    lines, shared = ["# Commands", "", NOTE, ""], {}
    for job, functions in _COMMANDS.items():
        lines += [f"## {job}", ""]
        for function in functions:
            summary, *rest = inspect.getdoc(function).partition("\nParameters\n")[0].strip().split("\n\n")
            lines += [f"### `{function.__name__}`", "", summary, "", "```sh"]
            lines += [text.removeprefix("Example: ") for text in rest] + ["```", ""]
            groups = {}
            for argument in app[function.__name__].assemble_argument_collection(parse_docstring=True):
                if argument.show and not argument.children:
                    title = argument.parameter.group[0].name.partition(",")[0]
                    groups.setdefault(title if title in SHARED else "", []).append(argument)
            lines += option_rows(groups.pop(""))
            links = [f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in groups]
            lines += [f"See also: {', '.join(links)}.", ""] if links else []
            shared |= groups
    for title in SHARED:
        lines += [f"## {title}", "", *option_rows(shared[title])]
    return "\n".join(lines)


def columns():
    lines = ["# Columns", "", NOTE, ""]
    lines += [
        "The measurements in `metrics.csv`. Tables are in µm, or in pixels when there is no scale, and fractions run",
        "from 0 to 1; reports convert them. Each picture shows a low and a high value, in the table's units.",
        "[The metrics](../metrics.md) has the terms, the other columns, and how robust each is.",
        "",
    ]
    for name, definition in DEFINITIONS.items():
        metric = METRICS[name]
        power = metric.power
        unit = {0: "", 1: "µm", 2: "µm²", -1: "per µm"}[power] or metric.unit.replace("%", "")
        if "{field}" in metric.unit:
            unit = f"{'µm ' if power else ''}per µm² in 2D, and per µm³ in 3D"
        lines += [f"## `{name}`", "", f"**{metric.label}**{f' ({unit})' if unit else ''}. {definition}", ""]
        lines += [f"![A low and a high {metric.label.lower()}](../figures/metrics/{name}.png)", ""]
    return "\n".join(lines)


PAGES = {FOLDER / "commands.md": commands, FOLDER / "columns.md": columns}

if __name__ == "__main__":
    for page, text in PAGES.items():
        page.write_text(text(), encoding="utf-8")
