"""Make the shipped weights anew: `python -m angioglyph.workflows.teaching.retraining FOLDER`."""

import argparse
from pathlib import Path

from angioglyph.engine import Parameters, simulate
from angioglyph.metrics.support import require, whole_file

STEPS = {2: 20_000, 3: 10_000}
"""For flat images and for stacks."""

_SPROUTING = (2e-4, 3e-4, 4e-4, 6e-4) * 2


def retrain(folder: Path, seed: int = 0, share: float = 1.0) -> None:
    """Write `flat.onnx` and `stack.onnx`, after this `share` of the full training."""
    for library in ("torch", "onnx", "onnxscript"):
        require(library, extra="train", purpose="retraining")
    from angioglyph.imaging.support import shipped_files

    networks = [simulate(Parameters(sprouting=rate), steps=900, seed=seed + n) for n, rate in enumerate(_SPROUTING)]
    steps = {ndim: max(round(share * count), 1) for ndim, count in STEPS.items()}
    for name, content in shipped_files(steps, seed, networks):
        with whole_file(folder / name) as file:
            file.write_bytes(content)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--share", type=float, default=1.0, help="of the full number of steps, for a trial")
    retrain(**vars(parser.parse_args()))
