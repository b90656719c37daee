import re
from pathlib import Path

import numpy as np
import pytest
from cells import STILL, Bench, chain

from angioglyph.engine import PRESETS, Parameters, load_parameters


def test_every_parameter_has_a_meaning_and_a_unit():
    assert all(re.fullmatch(r".{10,} \[.+\]", field.description) for field in Parameters.model_fields.values())


def test_the_manual_gives_every_parameter_with_its_meaning():
    manual = (Path(__file__).parents[2] / "docs/model.md").read_text(encoding="utf-8")
    for name, field in Parameters.model_fields.items():
        assert re.search(rf"`{name}` .* {re.escape(field.description.rpartition(' [')[0])} \|", manual), name


def test_undoing_each_departure_gives_the_printed_preset():
    undone = {"cycle_rule": "printed", "noise_gain": "1", "persistence_gain": "1", "heading_rule": "printed"}
    assert load_parameters(overrides=undone) == PRESETS["printed"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_written_config_reads_back(preset, tmp_path):
    parameters = PRESETS[preset].replace(max_cells=5000, walls=True, domain=(900, 800, 70))
    (tmp_path / "p.toml").write_text(parameters.to_toml(), encoding="utf-8")
    assert load_parameters(config=tmp_path / "p.toml") == parameters


def test_a_setting_beats_the_config_and_the_config_its_preset(tmp_path):
    (tmp_path / "p.toml").write_text('preset = "gel"\nnoise = 0.2\ngel_spheres = 10\n')
    p = load_parameters(config=tmp_path / "p.toml", overrides={"noise": "0.8"})
    assert (p.noise, p.gel_spheres, p.angular_stiffness) == (0.8, 10, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_config_may_be_saved_by_any_editor(encoding, newline, tmp_path):
    (tmp_path / "p.toml").write_bytes(f"# in µm{newline}cutoff = 16{newline}noise = 0.2".encode(encoding))
    assert load_parameters(config=tmp_path / "p.toml") == Parameters(cutoff=16, noise=0.2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n", "is empty"),
        ("noise = 0,2", "not valid TOML"),
        ("nois = 0.2", "did you mean 'noise'"),
        ("[model]\nnoise = 0.2", r"section \[model\]"),
        ("format_version = 2", "later version"),
        ('preset = "gell"', "no preset 'gell'"),
        ("noise = true", "true and false"),
    ],
)
def test_a_bad_config_is_named_with_its_fault(text, words, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    with pytest.raises(ValueError, match=f"p.toml.*{words}"):
        load_parameters(config=tmp_path / "p.toml")


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("domain", "500x400x30", (500, 400, 30)),
        ("domain", "[500, 400, 30]", (500, 400, 30)),
        ("domain", "200", (200, 200, 200)),
        ("gradient_direction", np.array([0, 1, 0]), (0, 1, 0)),
        ("max_cells", "1e6", 1_000_000),
        ("max_cells", "2.5E4", 25_000),
        ("persistence_gain", "3/180", 3 / 180),
        ("steps", np.int64(5), 5),
        ("walls", "True", True),
        ("cycle_rule", "'Printed'", "printed"),
    ],
)
def test_values_are_taken_as_people_type_them(name, typed, value):
    assert getattr(Parameters(**{name: typed}), name) == value


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"mechano-sensitivity": 1}, "did you mean 'mechanosensitivity'"),
        ({"beta": 1}, "did you mean 'mechanosensitivity'"),
        ({"χ": 1}, "did you mean 'chemotaxis'"),
        ({"zzz": 1}, "choose from steps"),
        ({"noise": -1}, r"noise=-1 is refused.*\[force\]"),
        ({"noise": "nan"}, "finite"),
        ({"noise": "0,4"}, "number"),
        ({"steps": 1.5}, "integer"),
        ({"domain": "1,2"}, "three numbers"),
        ({"gradient_direction": (0, 0, 0)}, "points nowhere"),
        ({"persistence_time": 200}, "no multiple of time_step=180; give one, such as 360"),
        ({"cell_radius": 8}, "break bonds at rest"),
        ({"initial_vessels": 10, "max_cells": 20}, "max_cells"),
        ({"noise": 1e9}, "in one step"),
        ({"tension_stiffness": 0.01}, "tension_stiffness=0.01 makes the relaxation unstable.*overshoot"),
        ({"time_step": 1800, "persistence_time": 1800}, "unstable"),
        ({"drag": 0.1}, "unstable"),
        ({"angular_stiffness": 0.03}, "unstable"),
        ({"compression_stiffness": 1e-3, "gel_spheres": 10}, "unstable"),
    ],
)
def test_a_bad_value_is_refused_in_one_line(values, words):
    with pytest.raises(ValueError, match=words) as refusal:
        Parameters(**values)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(("share", "grows"), [(0.95, False), (1.05, True)])
def test_the_limit_on_angular_stiffness_is_where_a_zigzag_begins_to_grow(share, grows):
    zigzag = np.column_stack([10.0 * np.arange(101), 0.01 * (np.arange(101) % 2 - 0.5), np.zeros(101)])
    unchecked = STILL.model_copy(update={"angular_stiffness": share * 5 / 180, "max_iterations": 10})
    assert (abs(Bench(zigzag, chain(101), unchecked).step().positions[50, 1]) > 0.005) == grows
    if grows:
        with pytest.raises(ValueError, match="unstable"):
            unchecked.replace()
    else:
        assert unchecked.replace() == unchecked
