"""One network as each tool writes it: a stem of 50 µm and radius 4 that forks into arms of 13 and 20, radius 2."""

import re

import numpy as np
import pytest

from angioglyph.metrics import measure

POINTS = [[0, 0, 0], [30, 40, 0], [30, 45, 12], [50, 40, 0]]
EDGES, RADII = [[0, 1], [1, 2], [1, 3]], [4, 2, 2]

SECOMB = """A fork, in µm
60. 50. 20. box dimensions in microns
6 5 2 number of tissue points in x,y,z directions
100. outer bound distance
150. max. segment length
4 maximum number of segments per node
3 total number of segments
SegName Type StartNode EndNode Diam Flow Hd
1 5 1 20 8.0 1.5 0.4 *
2 5 20 5001 4.0 1.0 0.4 *
7 4 20 4 4.0 0.5 0.4
4 number of nodes
Name x y z
1 0.0 0.0 0.0 *
4 50.0 40.0 0.0
20 30.0 40.0 0.0
5001 30.0 45.0 12.0
1 total number of boundary nodes
Node Bctype Press/Flow HD PO2
1 2 1.5 0.4 50.
"""

SWC = """# A fork
1 0 0.0 0.0 0.0 6.0 -1
2 0 30.0 40.0 0.0 2.0 1
3 0 30.0 45.0 12.0 2.0 2
9 0 50.0 40.0 0.0 2.0 2
"""

AMIRA = """# AmiraMesh 3D ASCII 2.0
define VERTEX 4
define EDGE 3
define POINT 7
Parameters { ContentType "HxSpatialGraph" }
VERTEX { float[3] VertexCoordinates } @1
EDGE { int[2] EdgeConnectivity } @2
EDGE { int NumEdgePoints } @3
POINT { float[3] EdgePointCoordinates } @4
POINT { float thickness } @5
# Data section follows
@1
0 0 0
30 40 0
30 45 12
50 40 0
@2
0 1
1 2
3 1
@3
3
2
2
@4
0 0 0
15 20 0
30 40 0
30 40 0
30 45 12
30 40 0
50 40 0
@5
4 4 4 2 2 2 2
"""

NODES_CSV = "id,x,y,z\na,0,0,0\nb,30,40,0\nc,30,45,12\nd,50,40,0\n"
EDGES_CSV = "source,target,radius\na,b,4\nb,c,2\nb,d,2\n"


def binary_amira(kind="BINARY", order=">"):
    header, *sections = re.split(r"(?m)^@\d\n", AMIRA.replace("ASCII", kind))
    arrays = (np.array(text.split(), float).astype(order + t) for text, t in zip(sections, "fiiff", strict=True))
    return header.encode() + b"".join(b"@%d\n%s\n" % (n, array.tobytes()) for n, array in enumerate(arrays, 1))


def assert_is_the_fork(network, widths=1):
    row = measure(network, distances=False)
    assert (row["n_branch_points"], row["n_vessels"], row["n_loops"], row["unit"]) == (1, 3, 0, "um")
    assert row["total_length"] == pytest.approx(83)
    assert row["mean_diameter"] == pytest.approx(widths * (50 * 8 + 33 * 4) / 83)
