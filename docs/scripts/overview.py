"""Draw the README's picture from a demo, and the glyphs of the page on glyphs.

make demo && .venv/bin/python docs/scripts/overview.py out/demo
"""

import sys
from pathlib import Path

import pandas as pd
from PIL import Image

from angioglyph.glyphs import plot_glyphs, save_figure

HERE, HEIGHT = Path(__file__).parents[1] / "figures", 620

demo = Path(sys.argv[1])
panels = [Image.open(demo / name) for name in ("overlays/healthy_1a.png", "overlays/tumour-like_1a.png", "glyphs.png")]
panels = [panel.resize((panel.width * HEIGHT // panel.height, HEIGHT), Image.Resampling.LANCZOS) for panel in panels]
sheet, left = Image.new("RGB", (sum(panel.width for panel in panels), HEIGHT), "white"), 0
for panel in panels:
    sheet.paste(panel, (left, 0))
    left += panel.width
sheet.save(HERE / "demo.jpg", quality=88, subsampling=0)

table = pd.DataFrame(
    {
        "group": ["control", "longer, more branched", "sparse, wide, winding"],
        "total_length": [10, 15, 5],
        "branch_points_per_length": [4, 7, 2.5],
        "volume_fraction": [0.04, 0.06, 0.03],
        "mean_diameter": [8, 8, 14],
        "tortuosity": [1.1, 1.05, 1.19],
        "extent_x": [500, 800, 500],
        "extent_y": [500, 700, 300],
    }
)
intervals = {"longer, more branched": (1.3, 1.73), "sparse, wide, winding": (0.4, 0.62)}
save_figure(plot_glyphs(pd.concat([table] * 6), reference="control", intervals=intervals), HERE / "glyphs.png", dpi=130)
