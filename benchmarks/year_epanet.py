"""Drives EPANET through a long record, with demands and orifices set at every step."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.referee import (
    DEMAND,
    DURATION,
    FLOW,
    HEAD,
    MULTIPLIER,
    NOT_CONVERGED,
    Project,
    opened,
)
from numeric.calibration.schedules import demands_of
from pipework import Demand, Network, Pipe, Pump, Reservoir, Sensors, Tank
from pipework.arrays import Floats

# The toolkit's codes.
ELEVATION, BASE_DEMAND, EMITTER, EMITTER_FLOW = 0, 1, 3, 29
DIAMETER, LENGTH, ROUGHNESS, MINOR_LOSS, INITIAL_STATUS = 0, 1, 2, 3, 4
HYDRAULIC_STEP, PATTERN_STEP, REPORT_STEP, REPORT_START = 1, 3, 5, 6
JUNCTION, PIPE, NODE_COUNT = 0, 1, 0

# Well under a logger's noise, and loose enough to converge where pumps switch.
ACCURACY = 1e-4
# A pattern with a larger mean holds flows, not multipliers: it is one large user's own.
LARGEST_ORDINARY_MEAN = 5.0
DRY_DEPTH = 0.01  # m above a tank's minimum


class OverloadedError(RuntimeError):
    """The network cannot carry the demands and leaks."""


def mean_multiplier(demand: Demand) -> float:
    return float(np.mean(demand.pattern)) if len(demand.pattern) else 1.0


def is_ordinary(demand: Demand) -> bool:
    """Inflows and large users' own schedules are not: they keep the model's patterns."""
    return demand.base >= 0 and 0 <= mean_multiplier(demand) <= LARGEST_ORDINARY_MEAN


def ordinary_demands(network: Network) -> tuple[Floats, float]:
    """Each junction's mean ordinary demand, and the peak of their total, in m³/s."""
    means = np.zeros(len(network.junctions))
    by_pattern: dict[tuple[float, ...], float] = {}
    for place, junction in enumerate(network.junctions):
        for demand in filter(is_ordinary, demands_of(junction)):
            means[place] += demand.base * mean_multiplier(demand)
            pattern = tuple(demand.pattern) or (1.0,)
            by_pattern[pattern] = by_pattern.get(pattern, 0.0) + demand.base
    longest = max(map(len, by_pattern))
    totals = sum(base * np.resize(pattern, longest) for pattern, base in by_pattern.items())
    return means, float(np.max(totals))


@dataclass(frozen=True, kw_only=True)
class TrueNetwork:
    """A model's file, and how the real network differs from it."""

    path: Path
    network: Network
    pipe_factors: pd.DataFrame
    shut_pipes: Sequence[str]
    minor_losses: Mapping[str, float]

    def run(
        self,
        sensors: Sensors,
        step: int,
        demands: Iterable[Floats],
        orifices: pd.DataFrame,
        *,
        check: bool = True,
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The exact readings and the leaks' flows, in SI, at each row of `orifices`.

        `orifices` has a column of emitter coefficients for each leaking pipe, and `demands`
        gives the junctions' ordinary demands for each row.
        """
        with opened(self.path, ACCURACY) as project:
            self._alter_pipes(project)
            self._replace_patterns(project, step)
            centres = [self._split(project, pipe, n) for n, pipe in enumerate(orifices)]
            project("settimeparam", REPORT_START, 0)
            project("settimeparam", REPORT_STEP, step)
            project("settimeparam", HYDRAULIC_STEP, step)
            project("settimeparam", DURATION, step * len(orifices))
            gauges = _Gauges(project, self.network, sensors, centres)
            units = self.network.units
            coefficients = orifices.to_numpy() / units.emitter(self.network.emitter_exponent)
            to_base = 1 / (units.size("flow") * project("getoption", MULTIPLIER))
            bases = np.zeros(project("getcount", NODE_COUNT))
            previous = np.zeros(len(centres))
            rows = []
            project("openH")
            project("initH", 0)
            for sample, (demand, wanted) in enumerate(zip(demands, coefficients, strict=True)):
                bases[gauges.junctions] = demand * to_base
                project("setnodevalues", BASE_DEMAND, bases.tolist())
                for leak in np.flatnonzero(wanted != previous):
                    project("setnodevalue", gauges.centres[leak], EMITTER, float(wanted[leak]))
                previous = wanted
                time = project("runH")
                if project.code == NOT_CONVERGED:
                    raise OverloadedError(f"EPANET does not converge at {time} s.")
                rows.append(gauges.read(demand > 0, check=check))
                while time + project("nextH") < (sample + 1) * step:
                    time = project("runH")
            project("closeH")
        readings, flows = np.hsplit(np.array(rows), [len(gauges.names)])
        flows = np.where(coefficients > 0, flows, 0.0)
        return (
            pd.DataFrame(readings, index=orifices.index, columns=gauges.names),
            pd.DataFrame(flows, index=orifices.index, columns=orifices.columns),
        )

    def _alter_pipes(self, project: Project) -> None:
        for pipe, *factors in self.pipe_factors.itertuples():
            link = project("getlinkindex", pipe)
            for code, factor in zip((LENGTH, DIAMETER, ROUGHNESS), factors, strict=True):
                project("setlinkvalue", link, code, project("getlinkvalue", link, code) * factor)
        for pipe in self.shut_pipes:
            project("setlinkvalue", project("getlinkindex", pipe), INITIAL_STATUS, 0)
        for pipe, coefficient in self.minor_losses.items():
            project("setlinkvalue", project("getlinkindex", pipe), MINOR_LOSS, coefficient)

    def _replace_patterns(self, project: Project, step: int) -> None:
        """Leave each junction a constant first demand, then those that are not ordinary."""
        project("addpattern", "year-constant")
        scheduled = (*self.network.nodes, *self.network.links)
        patterns_remain = any(len(e.pattern) for e in scheduled if isinstance(e, Reservoir | Pump))
        for junction in self.network.junctions:
            node = project("getnodeindex", junction.id)
            kept = []
            while project("getnumdemands", node):
                base = project("getbasedemand", node, 1)
                pattern = project("getdemandpattern", node, 1)
                mean = project("getaveragepatternvalue", pattern) if pattern else 1.0
                if not is_ordinary(Demand(base, (mean,))):
                    kept.append((base, project("getpatternid", pattern) if pattern else ""))
                project("deletedemand", node, 1)
            for base, name in [(0.0, "year-constant"), *kept]:
                project("adddemand", node, base, name, "")
            patterns_remain = patterns_remain or bool(kept)
        if not patterns_remain:
            project("settimeparam", PATTERN_STEP, step)  # or EPANET stops at each old period

    def _split(self, project: Project, id: str, number: int) -> str:
        """Put a junction at the pipe's centre, and return its ID."""
        pipe = self.network.links[self.network.link_index(id)]
        assert isinstance(pipe, Pipe)
        centre = f"year-leak-{number}"
        node = project("addnode", centre, JUNCTION)
        ends = [project("getnodeindex", end) for end in (pipe.start, pipe.end)]
        elevation = sum(project("getnodevalue", end, ELEVATION) for end in ends) / 2
        project("setnodevalue", node, ELEVATION, elevation)
        first = project("getlinkindex", id)
        length, diameter, roughness, minor_loss = (
            project("getlinkvalue", first, code)
            for code in (LENGTH, DIAMETER, ROUGHNESS, MINOR_LOSS)
        )
        project("setlinknodes", first, ends[0], node)
        second = project("addlink", centre, PIPE, centre, pipe.end)
        for half in (first, second):
            project("setpipedata", half, length / 2, diameter, roughness, minor_loss / 2)
        return centre


class _Gauges:
    """Reads the sensors, then the leaks' flows, from EPANET's present state."""

    def __init__(
        self, project: Project, network: Network, sensors: Sensors, centres: Sequence[str]
    ) -> None:
        def places(ids: Iterable[str]) -> list[int]:
            return [project("getnodeindex", id) - 1 for id in ids]

        tanks = [node for node in network.sources if isinstance(node, Tank)]
        self.project = project
        self.length_unit = network.units.size("length")
        self.flow_unit = network.units.size("flow")
        self.elevations = np.array(project("getnodevalues", ELEVATION))
        self.junctions = np.array(places(network.junction_ids))
        self.tanks = places(tank.id for tank in tanks)
        self.dry_levels = np.array([tank.min_level + DRY_DEPTH for tank in tanks])
        self.depth_gauges = places([*sensors.pressure, *sensors.level])
        self.meters = [project("getlinkindex", id) for id in sensors.flow]
        self.customers = [place + 1 for place in places(sensors.demand)]
        self.centres = [place + 1 for place in places(centres)]
        kinds = ("pressure", "level", "flow", "demand")
        self.names = [f"{kind}:{id}" for kind in kinds for id in getattr(sensors, kind)]

    def read(self, consuming: np.ndarray, *, check: bool) -> Floats:
        project = self.project
        depths = (np.array(project("getnodevalues", HEAD)) - self.elevations) * self.length_unit
        if check and (depths[self.junctions[consuming]] < 0).any():
            raise OverloadedError("A customer's pressure is negative.")
        if check and (depths[self.tanks] < self.dry_levels).any():
            raise OverloadedError("A tank runs dry.")
        flows = [project("getlinkvalue", link, FLOW) for link in self.meters]
        flows += [project("getnodevalue", node, DEMAND) for node in self.customers]
        flows += [project("getnodevalue", node, EMITTER_FLOW) for node in self.centres]
        return np.concatenate([depths[self.depth_gauges], np.array(flows) * self.flow_unit])
