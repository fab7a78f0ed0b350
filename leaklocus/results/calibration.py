"""The result of `calibrate`."""

from numeric.calibration.learnt import LearntErrors


class Calibration:
    _errors: LearntErrors
