"""Any input gives a network or a clear error."""

from pathlib import Path

import pytest
from graph_files import AMIRA, SECOMB, SWC, binary_amira
from hypothesis import given, settings
from hypothesis import strategies as st
from mutations import mutated

from angioglyph.metrics import measure, read_network

FILES = Path(__file__).parent / "files"
SEEDS = {
    "a.dat": SECOMB.encode(),
    "a.swc": SWC.encode(),
    "a.am": AMIRA.encode(),
    "binary.am": binary_amira(),
    **{name: (FILES / name).read_bytes() for name in ("version_1.graphml", "version_1.csv", "version_1.nodes.csv")},
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=100)
@given(data=st.data())
def test_any_input_gives_a_network_or_a_clear_error(tmp_path_factory, name, data):
    folder = tmp_path_factory.getbasetemp()
    for other in ("version_1.csv", "version_1.nodes.csv"):
        (folder / other).write_bytes(SEEDS[other])
    (folder / name).write_bytes(data.draw(mutated(SEEDS[name])))
    try:
        network = read_network(folder / name)
    except ValueError as error:
        first, *listed = str(error).splitlines()
        assert first.startswith(str(folder))
        assert all("; " in line for line in listed or [first]), "each fault has its remedy"
    else:
        assert measure(network, distances=False)["total_length"] >= 0
