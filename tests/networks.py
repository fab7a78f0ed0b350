"""Small models of our own, shared by the tests."""

import numpy as np

from benchmarks.referee import epanet_states
from numeric import Simulator
from pipework import read_inp

# A pump, a tank with level controls, a PRV, two demand categories and an emitter.
TOWN = """\
[TITLE]
A small town
[JUNCTIONS]
;ID Elevation Demand Pattern
Works 10 0
Main 20 4 day
Mühle 25 3 day
Hill 32 2 day
Low 5 0
Quay 2 3
007 3 1.5 day
[RESERVOIRS]
River 12
[TANKS]
Tower 55 3 0.5 5 9 0
[PIPES]
p1 Works Main 800 250 120 0 Open
p2 Main Mühle 500 150 110 2 Open
p3 Mühle Hill 600 150 110 0 Open
p4 Main Hill 900 200 120 0 Open
p5 Hill Tower 300 200 120 0 Open
p6 Low Quay 400 100 100 0 Open
p7 Quay 007 350 100 100 0 Open
p8 Low 007 700 100 100 0 Open
[PUMPS]
Lift River Works HEAD c1
[VALVES]
Gate Main Low 150 PRV 30 0
[DEMANDS]
Quay 2 day
Quay 1
[EMITTERS]
Mühle 0.1
[PATTERNS]
day 0.5 0.4 0.8 1.4 1.2 1.1 1.5 0.9
[CURVES]
c1 25 52
[CONTROLS]
LINK Lift CLOSED IF NODE Tower ABOVE 4.5
LINK Lift OPEN IF NODE Tower BELOW 1.5
[TIMES]
Duration 24:00
Pattern Timestep 3:00
[OPTIONS]
Units LPS
[COORDINATES]
River 0 0
Works 1 0
Main 3 0
Mühle 4 2
Hill 6 1
Tower 7 2
Low 3 -1
Quay 2 -3
007 5 -3
[END]
"""


def write(folder, text=TOWN, name="town.inp", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def with_lines(extra, text=TOWN):
    return text.replace("[END]", extra + "\n[END]")


def assert_matches_epanet(path, head=1e-3, flow=1e-4):
    """Solve a file's start ourselves, and hold it to EPANET within a millimetre."""
    network = read_inp(path)
    solution = Simulator(network).solve()
    (theirs,) = epanet_states(path, network)[1]
    is_supplied = ~np.isnan(solution.heads)
    np.testing.assert_allclose(
        solution.heads[is_supplied], theirs.heads[is_supplied], rtol=0, atol=head
    )
    np.testing.assert_allclose(solution.flows, theirs.flows, 0, flow * abs(theirs.flows).max())
    return solution
