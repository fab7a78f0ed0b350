"""The numbers that loggers write in place of a reading."""

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Floats

_MARKS = (-99, -999, -999.9, -999.99, -9999, -99999, -32768, 99999)
# A zone meter's logger also writes -1. Anywhere else that is a real flow or pressure.
_ZONE_METER_MARKS = (*_MARKS, -1)


def is_missing_mark(values: Floats, *, zone_meters: bool = False) -> NDArray[np.bool_]:
    """Which values, as written in the file and before any change of unit, stand for no reading.

    >>> is_missing_mark(np.array([2.5, -1, -9999])).tolist()
    [False, False, True]
    >>> is_missing_mark(np.array([2.5, -1, -9999]), zone_meters=True).tolist()
    [False, True, True]
    """
    return np.isin(values, _ZONE_METER_MARKS if zone_meters else _MARKS)
