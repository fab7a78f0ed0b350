"""What is assumed about noise and model error, and the test that allows for them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from numeric.detection.noise import Noise
from pipework import InputError
from pipework.arrays import Floats

# Directions of noise sampled for a threshold: more are steadier from seed to seed, and slower.
_NOISE_DIRECTIONS = 2000
# Leak directions compared with those at a time, which keeps the table of cosines to 8 MB.
_BLOCK_SIZE = 2048
# These narrow the bracket around a threshold a millionfold.
_BISECTIONS = 20
# Stands in for a cosine of zero or less, along which no noise can raise the alarm.
_SMALLEST_COSINE = 1e-9
# A correlation matrix's eigenvalues below this are rounding error.
_SMALLEST_VARIANCE = 1e-14


class _Range(NamedTuple):
    noun: str
    low: float
    high: float


# Wide enough for any real study: they catch slips, such as 10 for 10%.
_RANGES = {
    "pressure_noise": _Range("pressure noise", 0, 1e3),
    "flow_noise": _Range("flow noise", 0, 1e3),
    "flow_noise_share": _Range("flow noise share", 0, 1),
    "demand": _Range("demand uncertainty", 0, 1),
    "common_demand": _Range("common demand uncertainty", 0, 1),
    "roughness": _Range("roughness uncertainty", 0, 1),
    "persistence": _Range("persistence", 0, 1),
    "false_alarm_rate": _Range("false alarm rate", 1e-9, 0.5),
    "power": _Range("power", 0.5, 0.9999),
    "confidence": _Range("confidence", 0.51, 0.9999),
}


@dataclass(frozen=True)
class Uncertainty:
    """What is assumed of noise and model error, and the rates that results are stated at.

    Errors are standard deviations. They are in SI units or fractions, whatever the network file's
    units: 10% is 0.1.

    Parameters
    ----------
    pressure_noise
        Of one pressure reading, in m.
    flow_noise
        Of one flow reading, in m³/s, to which the next is added.
    flow_noise_share
        Of one flow reading, as a share of it.
    demand
        The relative error of each junction's demand.
    common_demand
        The relative error that all demands share.
    roughness
        The relative error of each pipe's roughness.
    persistence
        The share of the demand errors' variance that is the same in every sample, and so does not
        average out.
    false_alarm_rate
        For a whole record, over all junctions.
    power
        How often the smallest detectable leak is detected.
    confidence
        How often a search succeeds.

    Raises
    ------
    InputError
        If a value is out of its range, such as 10 for 10%.

    Examples
    --------
    >>> from numeric import Uncertainty
    >>> round(Uncertainty(confidence=0.95).separation, 2)
    3.29
    """

    pressure_noise: float = 0.02
    flow_noise: float = 1e-5
    flow_noise_share: float = 0.01
    demand: float = 0.1
    common_demand: float = 0.05
    roughness: float = 0.05
    persistence: float = 1.0
    false_alarm_rate: float = 0.01
    power: float = 0.9
    confidence: float = 0.95

    def __post_init__(self) -> None:
        for name, (noun, low, high) in _RANGES.items():
            value = getattr(self, name)
            if not low <= value <= high:
                hint = " Write a percentage as 10% or 0.1." if high <= 1 < value else ""
                raise InputError(
                    f"The {noun} must lie from {low:g} to {high:g}, not {value:g}.{hint}"
                )

    def noise(self, readings: Floats, pressure_count: int) -> Floats:
        """The standard deviation of one sample of each reading.

        Parameters
        ----------
        readings
            Along the last axis: pressures in m, then flows in m³/s.
        pressure_count
            How many of them are pressures.

        Returns
        -------
        ndarray
            With the shape and the units of the readings.

        Examples
        --------
        >>> import numpy as np
        >>> from numeric import Uncertainty
        >>> Uncertainty(flow_noise=0).noise(np.array([30.0, 0.5]), pressure_count=1).tolist()
        [0.02, 0.005]
        """
        return sensor_noise(self).deviations(readings, head_count=pressure_count)

    def with_noise(
        self, readings: Floats, pressure_count: int, random: np.random.Generator
    ) -> Floats:
        """Add one draw of noise to some readings.

        Parameters
        ----------
        readings
            Along the last axis: pressures in m, then flows in m³/s.
        pressure_count
            How many of them are pressures.
        random
            The source of the draw.

        Returns
        -------
        ndarray
            New readings, in the same units.

        Examples
        --------
        >>> import numpy as np
        >>> from numeric import Uncertainty
        >>> noisy = Uncertainty().with_noise(np.array([30.0]), 1, np.random.default_rng(0))
        >>> noisy.round(3).tolist()
        [30.003]
        """
        return readings + self.noise(readings, pressure_count) * random.normal(size=readings.shape)

    def demand_errors(self, count: int, random: np.random.Generator) -> Floats:
        """Draw the relative errors of some demands, their common error included.

        Parameters
        ----------
        count
            How many demands.
        random
            The source of the draw.

        Returns
        -------
        ndarray
            A fraction for each demand.

        Examples
        --------
        >>> import numpy as np
        >>> from numeric import Uncertainty
        >>> Uncertainty().demand_errors(2, np.random.default_rng(0)).round(3).tolist()
        [0.045, 0.019]
        """
        return self.demand * random.normal(size=count) + self.common_demand * random.normal()

    @property
    def separation(self) -> float:
        """Two leaks are confused when fewer standard deviations than this lie between them.

        Noise must carry the readings half way for the wrong one to win.
        """
        return 2 * float(ndtri(self.confidence))


def sensor_noise(uncertainty: Uncertainty) -> Noise:
    """The part of the uncertainty that comes from the sensors, and not from the model."""
    return Noise(
        head=uncertainty.pressure_noise,
        flow=uncertainty.flow_noise,
        flow_share=uncertainty.flow_noise_share,
    )


def whitener(covariance: Floats) -> Floats:
    """W with W Σ Wᵀ = I. Directions that rounding leaves without variance get a trace of it."""
    deviations = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviations, deviations)
    variances, axes = np.linalg.eigh(correlation)
    variances = np.maximum(variances, _SMALLEST_VARIANCE)
    # The symmetric root does not depend on the signs of the axes, which rounding can turn.
    return np.asarray(axes / np.sqrt(variances) @ axes.T / deviations)


def unit_rows(vectors: Floats) -> tuple[Floats, Floats]:
    """Each row's direction and length. A row of zeros keeps no direction."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors / np.where(lengths > 0, lengths, 1.0)[:, None], lengths


def alarm_threshold(directions: Floats, rate: float, seed: int = 0) -> float:
    """The z that white noise exceeds along some one of these unit directions at this rate.

    Neighbouring junctions share their noise, so Bonferroni's bound would be far too high. The
    noise's direction is sampled, and its length integrated exactly, which serves small rates too.
    """
    dimension = directions.shape[1]
    cosines = _largest_cosines(directions, seed)
    # One direction alone and Bonferroni's bound enclose the answer.
    low = -ndtri(rate)
    high = -ndtri(rate / max(len(directions), 1))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        # Noise raises the alarm if its squared length, a χ² variable, exceeds (z / cosine)².
        alarm_rate = chdtrc(dimension, (middle / cosines) ** 2).mean()
        if alarm_rate > rate:
            low = middle
        else:
            high = middle
    return float(high)


def _largest_cosines(directions: Floats, seed: int) -> Floats:
    """For random directions of noise, and for their opposites, the cosine to the nearest row."""
    draws = np.random.default_rng(seed).normal(size=(_NOISE_DIRECTIONS // 2, directions.shape[1]))
    noise_directions = unit_rows(draws)[0].astype(np.float32)
    largest = np.full((2, len(noise_directions)), _SMALLEST_COSINE)
    for first in range(0, len(directions), _BLOCK_SIZE):
        block = directions[first : first + _BLOCK_SIZE].astype(np.float32)
        cosines = block @ noise_directions.T
        largest = np.maximum(largest, [cosines.max(axis=0), -cosines.min(axis=0)])
    return largest
