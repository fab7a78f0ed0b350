"""What varies between samples with no leak: its causes, their sizes, and how long they last."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from numeric.calibration.groups import Groups
from numeric.calibration.samples import SAMPLE_SECONDS, Rows, Samples
from numeric.calibration.slopes import Slopes
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.tanks import storages
from pipework import Network, Pump, Tank
from pipework.arrays import Floats, Ints

#: Each sample finds its own level of demand. This deviation of it is wide enough to say nothing.
FREE_LEVEL = 1.0
# A meter's noise is a share of its reading, but no less than at this share of its usual one.
_LEAST_FLOW_SHARE = 0.2
# No sensor is better than these: metres of head, and a share of a flow.
_FINEST_PRESSURE = 1e-3
_FINEST_FLOW = 1e-3


class Cause(Enum):
    """Each has one deviation, shared by its independent parts."""

    JUNCTION_DEMANDS = auto()
    DISTRICT_DEMANDS = auto()
    PATTERNS = auto()
    METERED_DEMANDS = auto()
    SOURCE_HEADS = auto()
    DEVICES = auto()


# First guesses, which a few hours of readings outweigh. They are shares, but metres for heads.
_FIRST_GUESSES = {
    Cause.DISTRICT_DEMANDS: 0.03,
    Cause.PATTERNS: 0.1,
    Cause.METERED_DEMANDS: 0.02,
    Cause.SOURCE_HEADS: 0.02,
    Cause.DEVICES: 0.02,
}
# A pump's head wavers by this share for each metre by which a valve's pressure does.
_PUMP_SHARE_PER_METRE = 0.1


class Persistence(NamedTuple):
    """A `share` of a variance fades over `seconds`. The rest is new in every sample."""

    share: float = 0.0
    seconds: float = SAMPLE_SECONDS

    def between(self, weights: Floats, times: Ints) -> Floats:
        """The correlations of weighted sums of samples. `weights` has a column for each sum."""
        earlier = np.zeros_like(weights)
        if self.share:
            for sample, fading in enumerate(np.exp(-np.diff(times) / self.seconds), 1):
                earlier[sample] = fading * (earlier[sample - 1] + weights[sample - 1])
        lagged = self.share * weights.T @ earlier
        return weights.T @ weights + lagged + lagged.T


_FLEETING = Persistence()


class Causes:
    """The effect of each cause on the rows of one network and record."""

    def __init__(self, network: Network, samples: Samples) -> None:
        self.groups = Groups(network)
        self.rows = rows = samples.rows
        usual = np.sqrt(np.nansum(samples.values**2, axis=0) / np.maximum(len(samples), 1))
        self._usual_flows = np.maximum(usual, 1e-4)
        devices = np.flatnonzero(~network.columns.is_pipe).tolist()
        is_pump = [isinstance(network.links[link], Pump) for link in devices]
        self._device_sizes = np.where(is_pump, _PUMP_SHARE_PER_METRE, 1.0)
        self._level_ranges = np.array(
            [s.max_level - s.min_level if isinstance(s, Tank) else 0.0 for s in network.sources]
        )
        #: The flow that a metre of level in one sample's time stands for, by tank row.
        self.flows_per_level = np.zeros(len(rows))
        for tank in storages(network):
            node = len(network.junctions) + tank.source
            if node in rows.tanks:
                area = (tank.full - tank.empty) / max(tank.highest_head - tank.lowest_head, 1e-3)
                self.flows_per_level[len(rows.sensors) + rows.tanks.index(node)] = (
                    area / SAMPLE_SECONDS
                )

    def noise_scales(self, values: Floats) -> Floats:
        """What each row's noise is a multiple of: 1 m, a meter's reading, or a tank's flow."""
        flows = np.maximum(np.abs(values), _LEAST_FLOW_SHARE * self._usual_flows)
        return np.select(
            [self.rows.is_pressure, self.rows.is_flow], [1.0, flows], self._usual_flows
        )

    def effects(self, slopes: Slopes) -> dict[Cause, Floats]:
        """For each cause, a column per independent part."""
        conditions = slopes.conditions
        by_junction = slopes.relative_following
        unmetered = slopes.demand * (conditions.level * (conditions.metered_demands == 0))
        return {
            Cause.JUNCTION_DEMANDS: by_junction,
            Cause.DISTRICT_DEMANDS: by_junction @ self.groups.junctions_by_district,
            Cause.PATTERNS: unmetered @ self.groups.demands_by_pattern,
            Cause.METERED_DEMANDS: slopes.demand * conditions.metered_demands,
            Cause.SOURCE_HEADS: slopes.source_head,
            Cause.DEVICES: slopes.devices * self._device_sizes,
        }

    def free_deviations(self, is_unread: np.ndarray) -> Floats:
        """For the columns of `Slopes.free`."""
        return np.concatenate([[FREE_LEVEL], self._level_ranges * is_unread])


@dataclass(frozen=True, eq=False, kw_only=True)
class Scatter:
    """Standard deviations for one sample. `noise` is by row, in units of the `noise_scales`."""

    causes: Causes
    noise: Floats
    deviations: dict[Cause, float]
    noise_persistence: Persistence = _FLEETING
    demand_persistence: Persistence = _FLEETING

    @classmethod
    def assumed(cls, causes: Causes, uncertainty: Uncertainty) -> "Scatter":
        """Before any readings."""
        rows = causes.rows
        scales = causes.noise_scales(np.zeros(len(rows)))
        by_meter = uncertainty.flow_noise_share + uncertainty.flow_noise / scales
        by_level = np.sqrt(2) * uncertainty.pressure_noise * causes.flows_per_level / scales
        noise = np.select(
            [rows.is_pressure, rows.is_flow], [uncertainty.pressure_noise, by_meter], by_level
        )
        deviations = {Cause.JUNCTION_DEMANDS: max(uncertainty.demand, 0.01), **_FIRST_GUESSES}
        return cls(
            causes=causes, noise=np.maximum(noise, finest_noise(rows)), deviations=deviations
        )

    def noise_at(self, slopes: Slopes) -> Floats:
        return self.noise * self.causes.noise_scales(slopes.values)

    def effects(self, slopes: Slopes) -> Floats:
        """All the causes' columns, each for one deviation."""
        effects = self.causes.effects(slopes)
        return np.hstack([self.deviations[cause] * effects[cause] for cause in Cause])

    def of_one_sample(self, slopes: Slopes) -> Floats:
        """The rows' covariance, at a known level of demand and known tank levels."""
        effects = self.effects(slopes)
        return effects @ effects.T + np.diag(self.noise_at(slopes) ** 2)

    def of_one_free_sample(self, slopes: Slopes) -> Floats:
        """The same where the sample decides its level of demand and its unread tanks' heads."""
        free = self.free_effects(slopes)
        return self.of_one_sample(slopes) + free @ free.T

    def covariance_with_level(self, slopes: Slopes) -> Floats:
        """Each row's covariance with the level that the demands' own scatter adds."""
        conditions = slopes.conditions
        shares = (
            conditions.level * conditions.unit_demands / (conditions.unit_demands.sum() + 1e-12)
        )
        districts = self.causes.groups.junctions_by_district
        weights = self.deviations[Cause.JUNCTION_DEMANDS] ** 2 * shares
        weights += self.deviations[Cause.DISTRICT_DEMANDS] ** 2 * (districts @ (shares @ districts))
        # With one pattern, this cause is all but the level, and takes some of it by chance.
        patterns = self.causes.groups.demands_by_pattern
        unmetered = conditions.level * (conditions.metered_demands == 0)
        totals = (unmetered * (shares > 0)) @ patterns / (conditions.unit_demands.sum() + 1e-12)
        by_patterns = self.deviations[Cause.PATTERNS] ** 2 * unmetered * (patterns @ totals)
        return slopes.relative_following @ weights + slopes.demand @ by_patterns

    def free_effects(self, slopes: Slopes) -> Floats:
        return slopes.free * self.causes.free_deviations(slopes.conditions.is_unread)


def finest_noise(rows: Rows) -> Floats:
    return np.where(rows.is_pressure, _FINEST_PRESSURE, _FINEST_FLOW)
