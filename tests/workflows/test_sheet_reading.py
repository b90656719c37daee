"""Sample sheets as people save them, the files that folders stand for, and our own tables read back."""

import codecs
import io
import math
import re
import unicodedata
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from graph_files import EDGES_CSV, NODES_CSV
from hypothesis import given, settings
from hypothesis import strategies as st
from image_files import STACK, write_picture
from mutations import mutated

from angioglyph.metrics.formats.tables import table_text, write_table
from angioglyph.workflows.sheets import Sample, find_inputs, is_metrics_table, read_metrics, read_sheet, unique_stems

VERSION_1 = Path(__file__).parent / "files" / "metrics_version_1.csv"
CLEAN = """path,group,subject,pixel_size,z_step
día/a #1.tif,NA,007,0.621,5
día/b@2.tif,NA,7,2.486,
c.png,None,1e3,1.5,0.25
"""
SEMICOLONS = """path;group;subject;pixel_size;z_step
día/a #1.tif;NA;007;0,621;5
día/b@2.tif;NA;7;2,486;
c.png;None;1e3;1,5;0,25
"""
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "semicolons": SEMICOLONS,
    "German Excel": SEMICOLONS.replace("\n", "\r\n").encode("cp1252"),
    "Excel's Unicode text": codecs.BOM_UTF16_LE + CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16-le"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "title": "Study 4, by group,,,\n\n" + CLEAN,
    "title that ends in a comma": 'Study 4;"by group, "\nsep=;\n' + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n \n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "extra columns": CLEAN.replace("\n", ',24,"a, b\nc"\n').replace('z_step,24,"a, b\nc"', "z_step,time,notes"),
    "headers": CLEAN.replace("path,group,subject,pixel_size,z_step", " PATH ,Group,Subject ID,Pixel Size (µm),Z-step"),
    "spaces": CLEAN.replace(",", "\u00a0 , "),
    "case of a group": CLEAN.replace("2.tif,NA", "2.tif,na"),
    "backslashes": CLEAN.replace("día/", "día\\"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "units": CLEAN.replace("0.621", "621 nm").replace("1.5", "1.5µm"),
    "quoted commas": re.sub(r"(\d)\.(\d+)", r'"\1,\2"', CLEAN),
    "full stop": CLEAN.replace("2.tif,NA", "2.tif,NA."),
    "title in another code page": "Исследование\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "header twice": CLEAN.replace("c.png", CLEAN.splitlines()[0] + "\nc.png"),
}


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text("-")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    touch(folder, "día/a #1.tif", "día/b@2.tif", "c.png", "RoiSet.zip", "notes.doc")
    return folder


def read(folder, content, name="sheet.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sheet(folder / name)


def assert_clean(samples, study):
    assert [(sample.path, sample.group, sample.subject, sample.options) for sample in samples] == [
        (study / "día/a #1.tif", "NA", "007", {"pixel_size": pytest.approx(0.621), "z_step": 5}),
        (study / "día/b@2.tif", "NA", "7", {"pixel_size": 2.486}),
        (study / "c.png", "None", "1e3", {"pixel_size": 1.5, "z_step": 0.25}),
    ]


@pytest.mark.parametrize("variant", VARIANTS)
def test_an_untidy_sheet_reads_as_a_clean_one(study, variant):
    assert_clean(read(study, VARIANTS[variant]), study)


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Samples")
    for row in (
        ["Study 4"],
        [],
        ["Path", "Group", "Subject", "pixel_size", "z_step"],
        ["día\\a #1.tif", "NA", 7, 0.621, 5],
        ["día/b@2.tif", None, 7.0, "2.486"],
        [],
        ["c.png", "None", "1e3", 1.5, 0.25],
    ):
        sheet.append(row)
    sheet["C4"].number_format = "000"
    sheet.merge_cells("B4:B5")
    return book


def test_a_workbook(study):
    book = workbook()
    book.save(study / "sheet.xlsx")
    assert_clean(read_sheet(study / "sheet.xlsx"), study)
    book.copy_worksheet(book["Samples"])
    book.save(study / "sheet.xlsx")
    with pytest.raises(ValueError, match="'Samples' and 'Samples Copy' could each be meant"):
        read_sheet(study / "sheet.xlsx")
    with pytest.raises(ValueError, match="damaged"):
        read(study, (study / "sheet.xlsx").read_bytes()[:2000], "sheet.xlsx")


def test_a_group_is_spelt_as_it_is_most_often(study):
    samples = read(study, "path,group\nc.png,TUMOUR  a\ndía/b@2.tif,Tumour A\ndía/a #1.tif,Tumour A\n")
    assert [(sample.group, sample.subject) for sample in samples] == [("Tumour A", sample.name) for sample in samples]


def test_one_image_with_two_regions_is_one_subject(study):
    one, two = read(study, "path,group,roi,channel,frame\nc.png,a,RoiSet.zip:x,CD31,\nc.png,b,RoiSet.zip:y,2.0,3\n")
    assert one.subject == two.subject
    assert one.options == {"roi": f"{study / 'RoiSet.zip'}:x", "channel": "CD31"}
    assert two.options == {"roi": f"{study / 'RoiSet.zip'}:y", "channel": 2, "time": 3}


def test_all_faults_are_listed_with_their_rows(study):
    text = """Study 4
path,group,subject,pixel_size,z_steps,notes,channel,roi
C.png,a,1,0.5,,,,

c.png,,1,-2,,,,
c.png,a,,big,,,0,lost.roi
c.png,b,2,"1,234",,,,
notes.doc,b,2,0,5,,,,1
notes.doc,b,2,,,,,
"""
    with pytest.raises(ValueError) as caught:
        read(study, text)
    expected = [
        "row 2: the column 'z_steps' looks like z_step",
        "row 3: the file 'C.png' does not exist; did you mean c.png?",
        "row 5: pixel_size -2 is impossible",
        "row 5: the group is blank",
        "row 6: pixel_size 'big' is no number",
        "row 6: channel 0 is impossible",
        "row 6: the roi 'lost.roi' does not exist",
        "row 6: the subject is blank",
        "row 7: pixel_size '1,234' could be 1.234 or 1234",
        "row 7: it repeats row 5",
        "row 8: it has 9 cells under a header of 8",
        "row 9: notes.doc is named like no image",
    ]
    if (study / "C.png").exists():
        pytest.skip("this file system ignores letter case")
    listed = str(caught.value).splitlines()[1:]
    assert [line.strip()[: len(start)] for line, start in zip(listed, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("path,group\n", "no samples"),
        ("path,gruop\nc.png,a\n", "no row names the columns path and group.*'path, gruop'"),
        ("path,group,Group\nc.png,a,b\n", "two columns are named group"),
        ('path,group\nc.png,"a\nd.png,b\n', "row 2: a quotation mark"),
        ("path,group\nc.png,опухоль\n".encode("cp1251"), "row 2: its code page is unknown"),
        ("path,group\nD:\\study\\c.png,a\n", "row 2: .*(Windows drive|does not exist)"),
        pytest.param(f"path,group,roi\nc.png,a,{'x' * 300}:1\n", "row 2: the roi", id="too long a name"),
        (b"\xd0\xcf\x11\xe0 an old workbook", r"save it as \.xlsx"),
    ],
)
def test_a_sheet_that_cannot_be_used(study, content, cause):
    with pytest.raises(ValueError, match=rf"sheet\.csv: .*{cause}"):
        read(study, content)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("reader", [read_sheet, read_metrics])
@settings(max_examples=100)
@given(data=st.data())
def test_any_table_is_read_or_gives_a_clear_error(study, reader, data):
    sheet = SEMICOLONS.replace("z_step", "z_step;roi;channel").replace(";5", ";5;RoiSet.zip:a;2")
    path = study / "damaged.csv"
    path.write_bytes(data.draw(mutated(sheet.encode() if reader is read_sheet else VERSION_1.read_bytes())))
    try:
        assert len(reader(path)) > 0
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
        assert "; " in str(error)


def test_a_folder_stands_for_its_images_and_networks(tmp_path):
    wanted = ["a2.tif", "a10.PNG", "b.dat", "c.zarr/.zgroup", "d_edges.csv", "e.oib"]
    touch(tmp_path, *wanted, ".DS_Store", "._a2.tif", "Thumbs.db", "notes.txt", "sheet.csv", "old/f.tif")
    (tmp_path / "d_nodes.csv").write_text(NODES_CSV)
    (tmp_path / "d_edges.csv").write_text(EDGES_CSV)
    found = find_inputs([tmp_path, tmp_path / "a2.tif", tmp_path / "d_nodes.csv"])
    assert [file.name for file in found] == [name.partition("/")[0] for name in wanted]


def test_a_folder_is_a_stack_when_asked_or_when_a_z_step_shows_it(tmp_path):
    folder = tmp_path / "mouse"
    folder.mkdir()
    files = [write_picture(folder / f"z{number}.png", plane) for number, plane in enumerate(STACK)]
    assert find_inputs([folder]) == files
    for given_folder in (folder, tmp_path):
        assert find_inputs([given_folder], slices=True) == find_inputs([given_folder], z_step=2) == [folder]
    with pytest.raises(ValueError, match="--slices"):
        find_inputs([tmp_path])
    other = write_picture(folder / "zebrafish.png")
    assert find_inputs([folder], z_step=2) == [*files, other]


@pytest.mark.parametrize(
    ("names", "stems"),
    [
        (["a/x.tif", "b/x.tif", "b/y.ome.tiff"], ["a_x", "b_x", "y"]),
        (["1/raw/x.tif", "2/raw/X.tif"], ["1_x", "2_X"]),
        (["x.tif", "x.png", "x_png.tif"], ["x_tif", "x_png_1", "x_png_2"]),
        (["día #1 @b.tif", "<b>.tif", "con.tif"], ["día #1 @b", "_b_", "con_"]),
    ],
)
def test_outputs_never_share_a_name(names, stems):
    assert unique_stems([Sample(Path(name), name, "", "") for name in names]) == stems


def test_a_metrics_table_of_version_1_still_reads():
    """Never write this file again: it stands for those that users hold."""
    table = read_metrics(VERSION_1)
    assert table[["group", "subject", "unit"]].to_numpy().tolist() == [["NA", "007", "um"], ["=SUM(A1)", "7", "um"]]
    assert (table["total_length"].tolist(), table["n_tips"].tolist()) == ([83, 200], [3, 3])
    assert math.isnan(table["volume_fraction"][0])
    assert is_metrics_table(VERSION_1)


def test_a_table_comes_back_as_it_went_even_through_a_spreadsheet(tmp_path):
    table = read_metrics(VERSION_1).assign(seed=[2**62 + 1, 3], stopped=[False, True], total_length=[1.234, 1 / 3])
    write_table(table, tmp_path / "a.csv")
    as_text = pd.read_csv(tmp_path / "a.csv", dtype=str, keep_default_na=False)
    numeric = table.select_dtypes("float").columns
    as_text[numeric] = as_text[numeric].map(lambda cell: cell.replace(".", ","))
    as_text.to_csv(tmp_path / "b.csv", sep=";", index=False, encoding="utf-16")
    for name in ("a.csv", "b.csv"):
        pd.testing.assert_frame_equal(read_metrics(tmp_path / name), table, check_exact=True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-100], "row 3: .*cut short"),
        (lambda text: text.replace(",um,", ",mm,"), "row 2: the unit 'mm'"),
        (lambda text: text.replace("83.0", "inf"), "row 2: the total_length is endless"),
        (lambda text: text[:-2] + "2\n", "format version 2.*upgrade"),
    ],
)
def test_a_cut_impossible_or_later_metrics_table_is_refused(tmp_path, change, cause):
    (tmp_path / "metrics.csv").write_text(change(VERSION_1.read_text()))
    with pytest.raises(ValueError, match=cause):
        read_metrics(tmp_path / "metrics.csv")


def test_no_written_cell_is_a_formula():
    names = ["=SUM(A1)", "+VEGF", "-2+3", "@a", "\t=1", "a\r=1", "<script>", "-1.5"]
    text = table_text(pd.DataFrame({"=title": names, "number": -1.0}))
    written = pd.read_csv(io.StringIO(text, newline=""), dtype=str)
    assert written["'=title"].tolist() == ["'=SUM(A1)", "'+VEGF", "'-2+3", "'@a", "'\t=1", "a\r=1", "<script>", "-1.5"]
    assert set(written["number"]) == {"-1.0"}


@pytest.mark.parametrize("groups", [("AA", "Aa", "aa"), ("B", "b", "b"), ("Tie2 AaBb", "Tie2 aabb", "wild")])
def test_genotypes_are_never_pooled(study, groups):
    text = "path,group\nc.png,{}\ndía/b@2.tif,{}\ndía/a #1.tif,{}\n".format(*groups)
    with pytest.raises(ValueError, match=r"sheet\.csv: the groups .* add --keep-case"):
        read(study, text)
    assert tuple(sample.group for sample in read_sheet(study / "sheet.csv", keep_case=True)) == groups


def test_what_was_merged_is_said(study):
    (warning,) = read(study, "path,group\nc.png,Tumour\ndía/b@2.tif,tumour\n")[0].warnings
    assert warning.startswith("The groups 'Tumour' and 'tumour' differ only in letter case, and were taken as one")


@pytest.mark.parametrize(
    ("title", "name", "value"),
    [
        ("total_length (mm)", "total_length", 2500),
        ("Total length [µm]", "total_length", 2.5),
        ("mean_diameter_nm", "mean_diameter", 0.0025),
        ("length_density (mm/mm²)", "length_density", 0.0025),
        ("branch_points_per_length (per mm)", "branch_points_per_length", 0.0025),
        ("field_size (mm^2)", "field_size", 2.5e6),
        ("volume_fraction (%)", "volume_fraction", 0.025),
        ("depth (mm)", "depth (mm)", 2.5),
    ],
)
def test_a_unit_in_a_title_is_converted(tmp_path, title, name, value):
    (tmp_path / "t.csv").write_text(f"group,unit,{title}\na,um,2.5\n", encoding="utf-8")
    assert read_metrics(tmp_path / "t.csv")[name].tolist() == [pytest.approx(value)]


@pytest.mark.parametrize(
    ("header", "said"), [("um,total_length (mm2)", "no unit of"), ("px,total_length (mm)", "say px")]
)
def test_a_title_whose_unit_cannot_be_right_is_refused(tmp_path, header, said):
    unit, title = header.split(",")
    (tmp_path / "t.csv").write_text(f"group,unit,{title}\na,{unit},2.5\n")
    with pytest.raises(ValueError, match=said):
        read_metrics(tmp_path / "t.csv")
