import csv
from pathlib import Path

import pytest

from angioglyph.imaging import extract
from angioglyph.metrics import measure

CASES = Path(__file__).with_name("cases")
ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
FILES = sorted({row["file"] for row in ROWS})
OPTIONS = {"": {}, "--hollow": {"hollow": True}, "--pixel-size 1": {"pixel_size": 1}}
WARNINGS = {
    "black-on-white-mask.tif": "black was taken as the vessels",
    "lzw-72-dpi.tif": "no pixel size",
    "three-slices.tif": "too thin for the z step",
    **dict.fromkeys(["empty.tif", "one-pixel.tif", "only-noise.tif"], "No vessels were found"),
}


def test_every_image_has_an_answer():
    assert len(FILES) == 32
    assert {file.name for file in CASES.glob("*.*")} == {*FILES, "expected.csv", "README.md"}


@pytest.mark.parametrize("name", FILES)
def test_answer_is_right_with_no_false_alarm(name):
    rows = [row for row in ROWS if row["file"] == name]
    network = extract(CASES / name, **OPTIONS[rows[0]["options"]])
    found = measure(network)
    for row in rows:
        assert float(row["low"]) <= round(found[row["metric"]], 9) <= float(row["high"]), row["metric"]
    warnings = network.provenance["warnings"]
    assert len(warnings) == (name in WARNINGS)
    assert all(WARNINGS[name] in warning for warning in warnings)
