"""BattLeDIM's score of leak reports (Vrachimis et al., 2022), and L-Town's true leaks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import networkx as nx
import pandas as pd

from benchmarks.common import SHARED
from pipework import Network, Pipe

# The competition's own figures.
HIT_DISTANCE = 300.0  # m
WATER_PRICE = 0.80  # euros per m³
SEARCH_COST = 500.0  # euros


@dataclass(frozen=True, eq=False)
class TrueLeak:
    """A leak at a pipe's centre. `flow` is in m³/s, at every time of the record.

    `end` is None if it is never repaired. `peak` is when it stops growing: a burst's start.
    """

    pipe: str
    start: pd.Timestamp
    end: pd.Timestamp | None
    flow: pd.Series = field(repr=False)
    peak: pd.Timestamp | None = None

    @property
    def older_than_record(self) -> bool:
        return bool(self.start < self.flow.index[0])

    def runs_at(self, time: pd.Timestamp) -> bool:
        return bool(self.start <= time and (self.end is None or time <= self.end))

    def volume_from(self, time: pd.Timestamp) -> float:
        """The m³ lost from then on."""
        step = (self.flow.index[1] - self.flow.index[0]).total_seconds()
        return float(self.flow[self.flow.index >= time].sum() * step)


@dataclass(frozen=True)
class Hit:
    leak: TrueLeak
    pipe: str
    time: pd.Timestamp
    distance: float


@dataclass(frozen=True)
class Score:
    """`best_euros` is earned by finding each new leak exactly as it starts."""

    hits: tuple[Hit, ...]
    missed: tuple[TrueLeak, ...]
    false: tuple[tuple[str, pd.Timestamp], ...]
    euros: float
    best_euros: float

    @property
    def found(self) -> int:
        return len(self.hits)

    @property
    def false_reports(self) -> int:
        return len(self.false)

    @property
    def share(self) -> float:
        """NaN for a record without new leaks."""
        return self.euros / self.best_euros if self.best_euros else float("nan")

    def __str__(self) -> str:
        leaks = self.found + len(self.missed)
        return f"{self.found} of {leaks} found, {self.false_reports} false, share {self.share:.0%}"


def length_graph(network: Network) -> nx.MultiGraph:
    """Every link, open or not, weighted by its length. Pumps and valves have none."""
    graph = nx.MultiGraph()
    for link in network.links:
        length = link.length if isinstance(link, Pipe) else 0.0
        graph.add_edge(link.start, link.end, weight=length)
    return graph


def pipe_distances(network: Network, pipe: str) -> dict[str, float]:
    """Metres from this pipe's centre to each pipe's centre, along the network."""
    origin = network.links[network.link_index(pipe)]
    to_node = nx.multi_source_dijkstra_path_length(
        length_graph(network), {origin.start, origin.end}
    )
    own_length = origin.length if isinstance(origin, Pipe) else 0.0
    distances = {}
    for other in network.links:
        if isinstance(other, Pipe):
            between = min(to_node.get(end, float("inf")) for end in (other.start, other.end))
            distances[other.id] = between + (own_length + other.length) / 2
    distances[pipe] = 0.0
    return distances


def score(
    network: Network,
    reports: Iterable[tuple[str, pd.Timestamp | str]],
    leaks: Sequence[TrueLeak],
    *,
    hit_distance: float = HIT_DISTANCE,
) -> Score:
    """Score reports of (pipe, time), in order of time.

    A report finds the nearest running new leak within `hit_distance` that is not yet found.
    Failing that, one near a running leak that is found, or older than the record, counts for
    nothing. Any other is false.
    """
    timed = [(pipe, pd.Timestamp(time)) for pipe, time in reports]
    new = [leak for leak in leaks if not leak.older_than_record]
    unfound = list(new)
    hits = []
    false = []
    euros = 0.0
    for pipe, time in sorted(timed, key=lambda report: report[1]):
        distances = pipe_distances(network, pipe)
        running = [leak for leak in leaks if leak.runs_at(time)]
        near = [leak for leak in running if distances[leak.pipe] <= hit_distance]
        if not near:
            false.append((pipe, time))
            euros -= SEARCH_COST
        elif candidates := [leak for leak in near if leak in unfound]:
            leak = min(candidates, key=lambda leak: distances[leak.pipe])
            unfound.remove(leak)
            hits.append(Hit(leak, pipe, time, distances[leak.pipe]))
            euros += WATER_PRICE * leak.volume_from(time)
            euros -= SEARCH_COST * distances[leak.pipe] / hit_distance
    return Score(
        hits=tuple(hits),
        missed=tuple(unfound),
        false=tuple(false),
        euros=euros,
        best_euros=sum(WATER_PRICE * leak.volume_from(leak.start) for leak in new),
    )


def ltown_leaks(*, simulated: bool = True, folder: Path = SHARED / "ltown") -> list[TrueLeak]:
    """The leaks that run in 2019, with the simulated year's flows or the published ones."""
    name = "simulated_leak_flows.csv.gz" if simulated else "leak_flows_2019.csv.gz"
    flows = pd.read_csv(folder / name, index_col=0, parse_dates=True) / 3600
    table = pd.read_csv(folder / "leaks.csv", parse_dates=["start", "end", "peak"])
    return [
        TrueLeak(
            pipe=row.pipe,
            start=row.start,
            end=row.end if row.end < flows.index[-1] else None,
            flow=flows[row.pipe],
            peak=row.peak,
        )
        for row in table.itertuples()
        if row.pipe in flows
    ]
