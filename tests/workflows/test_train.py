"""Teaching. This laboratory draws its walls two pixels beyond half height, which only teaching can learn."""

import hashlib
import io
from pathlib import Path

import numpy as np
import pandas as pd
import photographs
import PIL.Image
import pytest
import tifffile
from photographs import as_bytes, dice, photograph
from samples import contents, run
from scipy import ndimage

from angioglyph.imaging import analyse
from angioglyph.imaging.segmentation.learned.model import read_model
from angioglyph.workflows import extract_files, train
from angioglyph.workflows.teaching.report import finding
from angioglyph.workflows.teaching.retraining import retrain


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="needs the `train` extra")


def needs_torch(test):
    return pytest.mark.train(pytest.mark.usefixtures("torch")(test))


def specimen(seed):
    rng = np.random.default_rng(seed)
    mesh = photographs.mesh(rng).mask
    return as_bytes(photograph(mesh, rng, tissue=200, contrast=-110)), ndimage.distance_transform_edt(~mesh) <= 2


def write_study(folder, pairs):
    for name in ("images", "labels"):
        (folder / name).mkdir(exist_ok=True)
    for number, (grey, labels) in enumerate(pairs):
        tifffile.imwrite(folder / "images" / f"{number}.tif", grey)
        tifffile.imwrite(folder / "labels" / f"{number}.tif", labels.astype(np.uint8))
    return folder / "images", folder / "labels"


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """From the blue plane of two colour pictures."""
    pytest.importorskip("torch", reason="needs the `train` extra")
    folder = tmp_path_factory.mktemp("taught")
    images, labels = write_study(folder, [(in_blue(grey), mask) for grey, mask in map(specimen, (0, 1))])
    options = {"pixel_size": 2, "channel": "blue"}
    return folder / "out", train(images, folder / "out", mask=labels, steps=80, options=options, jobs=1)


def in_blue(grey):
    return np.dstack([grey[::-1], grey[:, ::-1], grey])


@pytest.mark.train
def test_teaching_learns_a_laboratorys_walls_and_says_so(taught):
    (folder, results), (grey, wanted) = taught, specimen(2)
    assert dice(analyse(grey).mask, wanted) < 0.85
    assert dice(analyse(grey, segmenter=folder / "model.onnx").mask, wanted) > 0.95
    scores = results.metrics.groupby("stage")["dice"].mean()
    assert scores["before"] < 0.85 < 0.95 < scores["after"]
    assert results.finding[0].startswith("Teaching helped")
    assert not results.warnings
    assert (folder / "report.html").read_text(encoding="utf-8").count("<img") == 4
    pinned = (Path(__file__).parents[1] / "project" / "api.txt").read_text(encoding="utf-8").splitlines()
    columns = {f"train scores.csv column {name}" for name in pd.read_csv(folder / "scores.csv")}
    assert columns == {line for line in pinned if line.startswith("train ")}


@pytest.mark.train
def test_a_model_keeps_its_scale_channel_and_polarity_and_signs_its_results(taught, tmp_path, capsys):
    file, (grey, wanted) = taught[0] / "model.onnx", specimen(2)
    model = read_model(file)
    assert (model.pixel_size, model.channel, model.polarity) == (2, 3, "dark")
    PIL.Image.fromarray(in_blue(grey.repeat(2, 0).repeat(2, 1))).save(tmp_path / "fine.png")
    arguments = "extract", tmp_path / "fine.png", "--segmenter", file, "--pixel-size", 1, "-o", tmp_path / "out"
    status, _, err = run(capsys, *arguments)
    assert status == 0
    assert "taught on pixels of 2 µm, and this image has 1 µm" in err
    assert dice(tifffile.imread(tmp_path / "out" / "masks" / "fine.tif")[::2, ::2] > 0, wanted) > 0.93
    row = pd.read_csv(tmp_path / "out" / "metrics.csv").iloc[0]
    assert row["segmenter_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert row["downsampling"] == 2 * model.downsampling
    with pytest.raises(ValueError, match="segmenter"):
        extract_files(tmp_path / "fine.png", tmp_path / "out", options={"pixel_size": 1.0})


@needs_torch
def test_scribbles_teach_what_is_no_vessel(tmp_path):
    def crossed(seed):
        """Thick vessels along x, and thin fibres along y."""
        rng = np.random.default_rng(seed)
        vessels, fibres = photographs.bands([9] * 3, slope=rng.normal(0, 0.2)), photographs.bands([3] * 4).T
        scribbles = np.where(
            ndimage.binary_erosion(vessels, iterations=2), 2, ~ndimage.binary_dilation(vessels, iterations=3)
        )
        strokes = ndimage.maximum_filter(rng.random(vessels.shape) < 0.001, 11)
        return photograph(np.maximum(vessels, 0.6 * fibres), rng), scribbles * strokes, vessels

    images, labels = write_study(tmp_path, [crossed(0)[:2], crossed(1)[:2]])
    results = train(images, tmp_path / "out", scribbles=labels, steps=120, jobs=1)
    grey, _, vessels = crossed(2)
    assert dice(analyse(grey).mask, vessels) < 0.88
    assert dice(analyse(grey, segmenter=tmp_path / "out" / "model.onnx").mask, vessels) > 0.93
    assert "balanced accuracy" in results.finding[0]


@needs_torch
@pytest.mark.parametrize("scribbles", [False, True])
def test_stacks_are_taught_too(scribbles, tmp_path):
    def stack(seed):
        rng = np.random.default_rng(seed)
        tube = photographs.tube(rng).mask
        return photographs.plain(tube, rng), ndimage.distance_transform_edt(~tube) <= 2

    pairs = [stack(0), stack(1)]
    if scribbles:  # every third slice, whole
        pairs = [(grey, (1 + mask) * (np.arange(len(mask)) % 3 == 0)[:, None, None]) for grey, mask in pairs]
    images, labels = write_study(tmp_path, pairs)
    train(images, tmp_path / "out", **{"scribbles" if scribbles else "mask": labels}, steps=120, jobs=1)
    grey, wanted = stack(2)
    after = analyse(grey, segmenter=tmp_path / "out" / "model.onnx").mask
    assert dice(analyse(grey, segmenter="learned").mask, wanted) < 0.75 < 0.85 < dice(after, wanted)


@needs_torch
def test_the_seed_decides_and_held_back_labels_have_no_say(tmp_path):
    from angioglyph.imaging.options import ImageOptions
    from angioglyph.imaging.segmentation.learned.model import SHIPPED
    from angioglyph.imaging.training.labels import read_labelled
    from angioglyph.imaging.training.teaching import teach

    images, labels = write_study(tmp_path, [specimen(0)])
    given = ImageOptions(mask=labels / "0.tif")
    example = read_labelled(images / "0.tif", given, scribbles=False, rng=np.random.default_rng(0))
    assert 0.15 < example.held_back.mean() < 0.25

    def model(seed):
        fixed = {"polarity": None, "steps": 3, "threads": 1, "record": {}, "progress": lambda *_: None}
        return teach(read_model(SHIPPED[2]), [example], seed=seed, **fixed)

    first = model(1)
    example.labels[:, example.held_back] = 2
    assert model(1) == first != model(2)


@needs_torch
def test_labels_of_another_image_get_a_warning_and_a_rerun_trains_nothing(tmp_path, capsys):
    grey, mask = specimen(0)
    images, labels = write_study(tmp_path, [(grey, np.roll(mask, 17, axis=(0, 1)))])
    arguments = "train", images, "--mask", labels, "--steps", 20, "-o", tmp_path / "out"
    assert "Check that the labels fit" in run(capsys, *arguments)[2]
    before = contents(tmp_path)
    assert "Teaching [" not in run(capsys, *arguments)[2]
    assert contents(tmp_path) == before


@needs_torch
@pytest.mark.parametrize(
    ("labels", "option", "said"),
    [
        (lambda mask: mask[1:], "--mask", "keep its size"),
        (lambda mask: mask[1:], "--scribbles", "draw on the image itself"),
        (lambda mask: 255 * mask, "--scribbles", "holds the value 255"),
        (lambda mask: 0 * mask, "--scribbles", "nothing in the field is labelled"),
        (lambda mask: mask, "--scribbles", "label vessel (as 2)"),
        (lambda mask: 0 * mask, "--mask", "too little is labelled as vessel"),
    ],
)
def test_unusable_labels_get_one_line_and_can_be_mended(labels, option, said, tmp_path, capsys):
    grey, mask = specimen(0)
    images, folder = write_study(tmp_path, [(grey, labels(mask))])
    arguments = "train", images, "--steps", 1, "-o", tmp_path / "out"
    status, _, err = run(capsys, *arguments, option, folder)
    assert (status, err.count("\n")) == (1, 1)
    assert said in err
    write_study(tmp_path, [(grey, mask)])
    assert run(capsys, *arguments, "--mask", folder)[0] == 0


@needs_torch
def test_retraining_is_seeded_and_its_models_run(tmp_path):
    for name in "ab":
        retrain(tmp_path / name, seed=1, share=2e-4)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert [read_model(tmp_path / "a" / name).ndim for name in ("flat.onnx", "stack.onnx")] == [2, 3]
    assert str(Path(__file__).parents[2]).encode() not in (tmp_path / "a" / "flat.onnx").read_bytes()


@pytest.mark.parametrize(
    ("scores", "said", "n_warnings"),
    [
        ("0.7,0.7,,\nafter,0.8,0.8,,", "Teaching helped", 0),
        ("0.8,0.8,,\nafter,0.7,0.8,,", "Teaching made things worse", 1),
        ("0.8,0.8,,\nafter,0.85,0.7,,", "Teaching helped", 1),
        ("0.8,0.8,,\nafter,0.801,0.8,,", "next to no difference", 0),
        (",,0.9,0.9\nafter,,,0.6,0.95", "Teaching made things worse", 1),
        (",,,0.9\nafter,,,,0.95", "nothing shows", 1),
    ],
)
def test_the_finding_follows_the_scores(scores, said, n_warnings):
    table = pd.read_csv(io.StringIO(f"stage,dice,centreline_dice,sensitivity,specificity\nbefore,{scores}"))
    found, warnings = finding(table, Path("model.onnx"))
    assert said in found[0]
    assert len(warnings) == n_warnings
    assert ("--segmenter" in found[1]) == ("worse" not in said)
