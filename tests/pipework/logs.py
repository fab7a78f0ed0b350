"""A small looped network with a daily pattern, and a day of its readings."""

from dataclasses import replace
from functools import cache

import numpy as np

from leaklocus import locate, simulate
from pipework import Junction, Network, Pipe, Reservoir, Times

DAILY = tuple(
    round(1 - 0.5 * np.cos((hour - 2) * np.pi / 12) + hour % 3 / 20, 2) for hour in range(24)
)
PRESSURES = ["pressure:B", "pressure:S", "pressure:H"]
COLUMNS = [*PRESSURES, "flow:in"]


def village(source_pattern=(), **options):
    """The junctions S and H have names that a time column could have."""
    uses = {"A": (11, 6), "B": (13, 7), "S": (9, 5), "H": (14, 5)}
    junctions = [
        Junction(id, height, use / 1000, pattern=DAILY) for id, (height, use) in uses.items()
    ]
    pipes = [
        Pipe("in", "R", "A", 900, 0.25, 115),
        Pipe("ab", "A", "B", 550, 0.15, 115),
        Pipe("as", "A", "S", 750, 0.15, 115),
        Pipe("bh", "B", "H", 450, 0.1, 115),
        Pipe("sh", "S", "H", 420, 0.1, 115),
    ]
    network = Network(
        [*junctions, Reservoir("R", 62, pattern=source_pattern)], pipes, name="village"
    )
    return replace(network, **{"times": Times(duration=86400), **options})


VILLAGE = village()


@cache
def _day(leak_at, size):
    leaks = {leak_at: size} if leak_at else {}
    return simulate(VILLAGE, "B,S,H", "in", leaks=leaks, duration=23).to_frame()


def day(leak_at=None, size=4, noise_seed=None):
    """24 hourly rows, with the hour as a column."""
    frame = _day(leak_at, size).copy()
    if noise_seed is not None:
        noise = np.random.default_rng(noise_seed).standard_normal((24, 4))
        frame[PRESSURES] += 0.01 * noise[:, :3]
        frame["flow:in"] *= 1 + 0.005 * noise[:, 3]
    return frame


def answer(readings, network=VILLAGE, **options):
    """None without an alarm, or else the best junction and its leak in L/s."""
    found = locate(network, readings, demand_uncertainty="2%", **options)
    best = found.candidates[0]
    return (best.node, round(best.flow * 1000, 1)) if found.detected else None


def warnings_of(readings, network=VILLAGE, **options):
    return " ".join(locate(network, readings, **options).warnings)
