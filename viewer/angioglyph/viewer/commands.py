"""A call of a workflow, which can also be spelt as its command.

`python -m angioglyph.viewer.commands` makes the call that it reads from its input, and reports in lines of JSON.
"""

import json
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from angioglyph import validation, workflows
from angioglyph.workflows.support import explained

MARK = "angioglyph:"
"""Begins each report, as libraries may print too."""

_REPEATED = ("marker", "label", "adjust")  # other lists are written with commas


@dataclass(frozen=True)
class Command:
    """Paths are text, relative to `start`."""

    name: str
    inputs: str | list[str] | dict[str, Any]  # or the files of each group
    output: str
    keywords: Mapping[str, Any] = field(default_factory=dict)
    start: str = field(default_factory=os.getcwd)

    @property
    def arguments(self) -> list[str]:
        """What follows `angioglyph`."""
        words = [self.name]
        for group, paths in (self.inputs if isinstance(self.inputs, dict) else {"": self.inputs}).items():
            words += [f"{group}={path}" if group else path for path in ([paths] if isinstance(paths, str) else paths)]
        keywords = dict(self.keywords)
        for name, value in keywords.pop("settings", {}).items():
            words += ["--set", f"{name}={value}"]
        for name, value in (keywords.pop("options", {}) | keywords).items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, list):
                values = list(map(str, value))
                words += [
                    f"{flag}={item}" for item in (values if name in _REPEATED else filter(None, [",".join(values)]))
                ]
            elif value is not False:
                words += [flag] if value is True else [f"{flag}={value}"]
        return [*words, "-o", self.output]

    def __str__(self) -> str:
        spell = subprocess.list2cmdline if os.name == "nt" else shlex.join
        return f"{spell(['cd', self.start])} && {spell(['angioglyph', *self.arguments])}"

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def __call__(self) -> None:
        """In this process, which should be one of its own."""
        module, function = (
            (validation, "compare_files") if self.name == "compare" else (workflows, f"{self.name}_files")
        )
        os.chdir(self.start)
        results = getattr(module, "train" if self.name == "train" else function)(
            self.inputs, self.output, **self.keywords, progress=lambda *progress: _report(progress=progress)
        )
        _report(finding=results.finding, warnings=results.warnings, failures=results.failures)


def _report(**news: Any) -> None:
    print(f"\n{MARK}{json.dumps(news)}", flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that workers are stopped too
    try:
        Command(**json.load(sys.stdin))()
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        _report(error=explained(error))
