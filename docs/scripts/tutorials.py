"""Run the tutorials. The tests compare what they print with what their pages show; this rewrites the pages.

    python docs/scripts/tutorials.py [NAME…]

A `text` block holds the output of the block before it. A picture with a title is the file of that name which was made.
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import PIL.Image

PAGES = sorted((Path(__file__).parents[1] / "tutorials").glob("*.md"))
STEP = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)
PICTURE = re.compile(r'!\[[^]]*\]\((\S+) "([^"]+)"\)')


def output_of(language, code, folder):
    """Standard output, after any warnings. Each block of Python stands alone."""
    programs = [[sys.executable, "-c", code]] if language == "python" else list(map(shlex.split, code.splitlines()))
    lines = []
    for program, *arguments in programs:
        ended = subprocess.run(
            [Path(sys.executable).parent / program, *arguments], cwd=folder, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stderr
        lines += [line for line in ended.stderr.splitlines() if line.startswith("warning:")] + ended.stdout.splitlines()
    return "".join(f"{line}\n" for line in lines)


def rewrite(page):
    with tempfile.TemporaryDirectory() as folder:

        def step(found):
            output = output_of(found[1], found[2], folder)
            return f"```{found[1]}\n{found[2]}```\n" + (f"\n```text\n{output}```\n" if output else "")

        text = STEP.sub(step, page.read_text(encoding="utf-8"))
        for target, made in PICTURE.findall(text):
            picture = PIL.Image.open(Path(folder, made)).convert("RGB")
            picture.thumbnail((1100, 600), PIL.Image.Resampling.LANCZOS)
            picture.save(page.parent / target, optimize=True, quality=85)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for page in PAGES:
        if page.stem in sys.argv[1:] or len(sys.argv) == 1:
            rewrite(page)
