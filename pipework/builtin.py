"""The built-in example networks."""

import filecmp
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import cos, pi, sin
from pathlib import Path

from pipework.builtin_files import EXAMPLE_FILES, example_file
from pipework.inp.reader import read_inp
from pipework.model.elements import Junction, Pipe, Reservoir
from pipework.model.network import Network, Times
from pipework.model.units import HOUR, INCH, LITRE

# fmt: off
_HANOI_DEMANDS_LPS = (
    247.22, 236.11, 36.11, 201.39, 279.17, 375, 152.78, 145.83, 145.83, 138.89, 155.56, 261.11,
    170.83, 77.78, 86.11, 240.28, 373.61, 16.67, 354.17, 258.33, 134.72, 290.28, 227.78, 47.22,
    250, 102.78, 80.56, 100, 100, 29.17, 223.61,
)
# From node, to node, metres, inches.
_HANOI_PIPES = (
    (1, 2, 100, 40), (2, 3, 1350, 40), (3, 4, 900, 40), (4, 5, 1150, 40), (5, 6, 1450, 40),
    (6, 7, 450, 40), (7, 8, 850, 40), (8, 9, 850, 40), (9, 10, 800, 40), (10, 11, 950, 30),
    (11, 12, 1200, 30), (12, 13, 3500, 24), (10, 14, 800, 16), (14, 15, 500, 16),
    (15, 16, 550, 12), (17, 16, 2730, 16), (17, 18, 1750, 20), (18, 19, 800, 24),
    (19, 3, 400, 24), (3, 20, 2200, 40), (20, 21, 1500, 20), (21, 22, 500, 12),
    (20, 23, 2650, 40), (23, 24, 1230, 30), (24, 25, 1300, 30), (26, 25, 850, 20),
    (27, 26, 300, 12), (16, 27, 750, 12), (23, 28, 1500, 16), (28, 29, 2000, 16),
    (29, 30, 1600, 12), (30, 31, 150, 12), (32, 31, 860, 16), (25, 32, 950, 20),
)
# A schematic of our own, for nodes 1 to 32: the three loops side by side, fed from below.
_HANOI_LAYOUT = (
    (6, -2), (6, -1), (6, 0), (7.5, 0), (9, 0), (10, 0), (10, 1), (10, 2), (10, 3), (10, 4),
    (10, 5), (10, 6), (8, 6), (8.7, 4), (7.4, 4), (6, 4), (6, 2.7), (6, 1.6), (6, 0.8), (4, 0),
    (4, -1), (4, -2), (2, 0), (2, 2), (2, 4), (3.4, 4), (4.7, 4), (0.5, 0), (-1, 0), (-1, 2),
    (-1, 4), (0.5, 4),
)
# fmt: on


def hanoi() -> Network:
    """The Hanoi benchmark of Fujiwara and Khang (1990), with a common choice of diameters.

    Node k of Rosich and Puig's paper is node k + 1 here.
    """
    junctions = [
        Junction(
            str(number), elevation=30.0, demand=demand * LITRE, position=_HANOI_LAYOUT[number - 1]
        )
        for number, demand in enumerate(_HANOI_DEMANDS_LPS, 2)
    ]
    pipes = [
        Pipe(str(number), str(start), str(end), length=float(length), diameter=inches * INCH)
        for number, (start, end, length, inches) in enumerate(_HANOI_PIPES, 1)
    ]
    source = Reservoir("1", head=100.0, position=_HANOI_LAYOUT[0])
    return Network([*junctions, source], pipes, name="hanoi")


def two_node() -> Network:
    """The case study of Vento and Puig (2009): two junctions in a line between two reservoirs.

    The pipes' sizes are theirs. They give no roughness, heads or demands, so these are ours.
    """
    hours = range(48)
    first = tuple(1 + 0.5 * sin(2 * pi * hour / 24) for hour in hours)
    second = tuple(1 + 0.5 * cos(2 * pi * hour / 16) for hour in hours)
    nodes: list[Junction | Reservoir] = [
        Junction("n1", demand=12 * LITRE, pattern=first, position=(1, 0)),
        Junction("n2", demand=12 * LITRE, pattern=second, position=(2, 0)),
        Reservoir("r1", head=15.0, position=(0, 0)),
        Reservoir("r2", head=15.0, position=(4, 0)),
    ]
    pipes = [
        Pipe("p1", "r1", "n1", length=1000.0, diameter=0.2, roughness=100.0),
        Pipe("p2", "n1", "n2", length=1000.0, diameter=0.2, roughness=100.0),
        Pipe("p3", "r2", "n2", length=2000.0, diameter=0.2, roughness=100.0),
    ]
    return Network(nodes, pipes, name="two-node", times=Times(duration=48 * HOUR))


def town() -> Network:
    """A made-up town with one inlet. Its sensors and readings are among the example files."""
    return replace(read_inp(example_file("town.inp")), name="town")


EXAMPLES: dict[str, Callable[[], Network]] = {"town": town, "hanoi": hanoi, "two-node": two_node}


def example_network(name: str) -> Network:
    """One of `EXAMPLES`, with a warning if the user may have meant a file in the working folder."""
    network = EXAMPLES[name]()
    with suppress(OSError):
        for path in Path().iterdir():
            if path.name.lower() == f"{name}.inp" and not _is_copy_of_example(path):
                warning = f"{name} is the built-in example. For your own file, give {path}."
                return replace(network, warnings=(*network.warnings, warning))
    return network


def _is_copy_of_example(path: Path) -> bool:
    if path.name not in EXAMPLE_FILES:
        return False
    return filecmp.cmp(path, example_file(path.name), shallow=False)
