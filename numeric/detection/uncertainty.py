"""What is assumed about noise and model error, and the test that allows for them."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import chdtrc, ndtri

from pipework import InputError
from pipework.arrays import Floats

_DIRECTIONS = 2000


@dataclass(frozen=True)
class Uncertainty:
    """Standard deviations in SI units or as fractions, and the rates that results are stated at.

    A flow meter's noise is `flow_noise` plus `flow_noise_share` of its reading. Each junction's
    demand errs by `demand`, and all together by `common_demand`. `persistence` is the share of
    that variance which is the same in every sample, and so does not average out.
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
        rates = {
            "false_alarm_rate": (1e-9, 0.5),
            "power": (0.5, 0.9999),
            "confidence": (0.51, 0.9999),
        }
        for field in fields(self):
            value, name = getattr(self, field.name), field.name.replace("_", " ")
            low, high = rates.get(field.name, (0, 1e3 if field.name.endswith("noise") else 1))
            if not low <= value <= high:
                hint = " Write a percentage as 10% or 0.1." if high <= 1 < value else ""
                noun = f"{name} uncertainty" if name.endswith(("demand", "roughness")) else name
                raise InputError(
                    f"The {noun} must lie from {low:g} to {high:g}, not {value:g}.{hint}"
                )

    def noise(self, readings: Floats, pressure_count: int) -> Floats:
        """The standard deviation of one sample of each of these readings."""
        deviation = self.flow_noise + self.flow_noise_share * np.abs(readings)
        deviation[..., :pressure_count] = self.pressure_noise
        return deviation

    def with_noise(
        self, readings: Floats, pressure_count: int, random: np.random.Generator
    ) -> Floats:
        return readings + self.noise(readings, pressure_count) * random.normal(size=readings.shape)

    def demand_errors(self, count: int, random: np.random.Generator) -> Floats:
        """One draw of the relative errors of so many demands."""
        return self.demand * random.normal(size=count) + self.common_demand * random.normal()

    @property
    def separation(self) -> float:
        """Two leaks are confused when fewer standard deviations than this lie between them.

        Noise must carry the readings half way for the wrong one to win.
        """
        return 2 * float(ndtri(self.confidence))


def whitener(covariance: Floats) -> Floats:
    """W with W Σ Wᵀ = I. Directions that rounding leaves without variance get a trace of it."""
    scale = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return np.asarray(axes.T / np.sqrt(np.maximum(variances, 1e-14))[:, None] / scale)


def unit_rows(vectors: Floats) -> tuple[Floats, Floats]:
    """Each row's direction and length. A row of zeros keeps no direction."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors / np.where(lengths > 0, lengths, 1.0)[:, None], lengths


def alarm_threshold(directions: Floats, rate: float, seed: int = 0) -> float:
    """The z that white noise exceeds along some one of these unit directions at this rate.

    Neighbouring junctions share their noise, so Bonferroni's bound would be far too high. The
    noise's direction is sampled, and its length integrated exactly, which serves small rates too.
    """
    size = directions.shape[1]
    probes = np.random.default_rng(seed).normal(size=(_DIRECTIONS // 2, size))
    probes = unit_rows(probes)[0].astype(np.float32)
    nearest = np.full((2, len(probes)), 1e-9)
    for at in range(0, len(directions), 2048):
        cosines = directions[at : at + 2048].astype(np.float32) @ probes.T
        nearest = np.maximum(nearest, [cosines.max(axis=0), -cosines.min(axis=0)])
    # One direction alone and Bonferroni's bound enclose the answer.
    low, high = -ndtri(rate), -ndtri(rate / max(len(directions), 1))
    for _ in range(20):
        middle = (low + high) / 2
        is_low = chdtrc(size, (middle / nearest) ** 2).mean() > rate
        low, high = (middle, high) if is_low else (low, middle)
    return float(high)
