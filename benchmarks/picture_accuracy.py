"""How often a picture with one artefact comes out right, wrong with a warning, or wrong in silence.

    python benchmarks/picture_accuracy.py [--draws 10] [--seed 6000] [--kinds seams debris] [--segmenter rule]

The tests and all development use seeds below 6000.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

from angioglyph.metrics.support import code_of

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "support"))

import pictures


def tally(kinds, seeds, folder, segmenter):
    totals = Counter()
    for kind in kinds:
        counts, notes = Counter(), []
        for seed in seeds:
            try:
                wrong, warnings = pictures.draw(kind, seed).judged(folder, segmenter=segmenter)
            except ValueError as error:
                wrong, warnings = {"refused": ()}, [f"{error} [refused]"]
            counts["right" if not wrong else "warned" if warnings else "silent"] += 1
            counts["needless"] += bool(warnings and not wrong)
            if wrong or (warnings and kind in pictures.CONTROLS):
                values = (f"{name} {'/'.join(f'{x:.3g}' for x in found)}" for name, found in wrong.items())
                notes.append(f"{seed}: {', '.join([*values, *map(code_of, warnings)])}")
        cells = "".join(f"{counts[name]:9}" for name in ("right", "needless", "warned", "silent"))
        print(f"{kind.__name__:20}{cells}  {'; '.join(notes)}", flush=True)
        totals += counts
    if count := len(kinds) * len(seeds):
        print(*(f"{name} {totals[name]} ({totals[name] / count:.1%})" for name in sorted(totals)), f"of {count}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=10)
    parser.add_argument("--seed", type=int, default=6000, help="of the first draw")
    parser.add_argument("--kinds", nargs="+")
    parser.add_argument("--segmenter", default="auto")
    given = parser.parse_args()
    print(f"{'':20}{'right':>9}{'(warned)':>9}{'warned':>9}{'silent':>9}  wrong values, with their bounds")
    with tempfile.TemporaryDirectory() as scratch:
        for group in (pictures.ARTEFACTS, pictures.CONTROLS):
            chosen = [kind for kind in group if kind.__name__ in (given.kinds or [kind.__name__])]
            tally(chosen, range(given.seed, given.seed + given.draws), Path(scratch), given.segmenter)
