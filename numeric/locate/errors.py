"""The errors of a record's mean residual: as they are stated, or as they were learnt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.detection.response import Covariance, Response
from pipework.arrays import Floats

# A sensor that is set aside may err by this many times its offset, which leaves it no say.
_SET_ASIDE_FACTOR = 10.0
# At least this share of the stated noise is added to the learnt, which may lack some directions.
_LEAST_SHARE = 0.1


class SensorOffset(NamedTuple):
    """The sensor in this row reads too high by `size`, in m or m³/s."""

    row: int
    size: float
    probability: float

    def covariance(self, sensor_count: int) -> Floats:
        """What takes that sensor out of the answer."""
        is_faulty = np.arange(sensor_count) == self.row
        return np.diag(is_faulty * (_SET_ASIDE_FACTOR * self.size) ** 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Learnt:
    """What a reference or a calibration has shown of the errors in the mean residual."""

    #: Covariances, by the cause that rules them.
    noise: Floats
    demand: Floats
    #: The relative error that is left in each pipe's roughness.
    roughness: float
    #: By what share the record's demand seems to exceed the reference's, were there no leak.
    level_change: float = 0.0
    #: The covariance of a single sample's residual, which a calibration gives.
    of_one_sample: Floats | None = None

    def covariance(self, response: Response, *, stated_noise: Floats, drift: Floats) -> Covariance:
        """No record shows how its demands differ from later days', so that `drift` is given."""
        shortfalls = np.diag(stated_noise - self.noise)
        return Covariance(
            noise=self.noise + np.maximum(np.diag(shortfalls), _LEAST_SHARE * stated_noise),
            demand=drift + self.demand,
            roughness=self.roughness**2 * response.roughness @ response.roughness.T,
        )
