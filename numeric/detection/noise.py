"""The random error of one reading."""

from dataclasses import dataclass

import numpy as np

from pipework.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Noise:
    """Standard deviations of independent, normal errors.

    `head` is that of a head or a pressure, in m. A flow meter's is `flow`, in m³/s, plus
    `flow_share` of its reading. The defaults are the nominal noise of parallel pipes' readings.

    >>> noise = Noise(head=0.02, flow=0.5, flow_share=0.25)
    >>> noise.deviations(np.array([30.0, -2.0]), head_count=1).tolist()
    [0.02, 1.0]
    """

    head: float = 0.01
    flow: float = 0.0
    flow_share: float = 0.005

    def deviations(self, readings: Floats, head_count: int) -> Floats:
        """Each reading's standard deviation. The last axis holds the heads, then the flows."""
        deviations = self.flow + self.flow_share * np.abs(readings)
        deviations[..., :head_count] = self.head
        return deviations
