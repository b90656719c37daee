"""Small files with known contents, and a way to run the command in this process."""

import numpy as np
import pandas as pd
import tifffile

from angioglyph.cli import main
from angioglyph.metrics import Field, Network, write_network


def comb(n_teeth, *, tooth=40.0, radius=3.0, field=True):
    """A spine 200 µm long with upright teeth: length 200 + n × tooth, and n branch points."""
    x = np.linspace(0, 200, n_teeth + 2)
    spine, tips = np.column_stack([x, 0 * x]), np.column_stack([x[1:-1], np.full(n_teeth, tooth)])
    edges = [(i, i + 1) for i in range(n_teeth + 1)] + [(i + 1, n_teeth + 2 + i) for i in range(n_teeth)]
    return Network(np.vstack([spine, tips]), edges, radius, field=Field((-10, -10), (210, 110)) if field else None)


def write_combs(folder, groups):
    """A sample sheet of combs, from each group's numbers of teeth."""
    rows = []
    for place, (group, counts) in enumerate(groups.items()):
        for number, count in enumerate(counts):
            rows.append({"path": f"g{place}/comb{number}.npz", "group": group})
            write_network(comb(count), folder / rows[-1]["path"])
    pd.DataFrame(rows).to_csv(folder / "samples.csv", index=False)
    return folder / "samples.csv"


def write_stripes(path, count, *, width=120):
    """A mask 100 pixels high, with upright bars 7 pixels wide that cross it."""
    mask = np.zeros((100, width), np.uint8)
    for x in (np.arange(count) + 0.5) * width / max(count, 1):
        mask[:, int(x) - 3 : int(x) + 4] = 255
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, mask)
    return path


def run(capsys, *arguments):
    """The command's status, output and errors."""
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


def contents(folder):
    """Every file's bytes, by name."""
    return {str(file.relative_to(folder)): file.read_bytes() for file in sorted(folder.rglob("*")) if file.is_file()}
