"""The readings that were measured, beside those that were expected with and without the leaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from pipework import NoSolutionError
from pipework.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpectedReadings:
    """A row per sample and a column per sensor, in SI units, with NaN where either is missing."""

    measured: Floats
    #: With no leak, by the model or the reference.
    expected: Floats

    @property
    def means(self) -> tuple[Floats, Floats]:
        """Each sensor's mean measured and expected reading."""
        return mean_of_samples(self.measured), mean_of_samples(self.expected)


def mean_of_samples(samples: Floats) -> Floats:
    """Each column's mean over the samples that it has, or NaN."""
    counts = (~np.isnan(samples)).sum(axis=0)
    return np.asarray(np.nansum(samples, axis=0) / np.where(counts, counts, np.nan))


def expected_readings(evidence: Evidence) -> ExpectedReadings:
    residuals = evidence.residuals.copy()
    if evidence.set_aside:
        residuals[:, evidence.set_aside.row] += evidence.set_aside.size
    measured = np.where(np.isnan(residuals), np.nan, evidence.readings.values)
    return ExpectedReadings(measured=measured, expected=measured - residuals)


def leak_effect(evidence: Evidence, leaks: Sequence[Leak]) -> Floats | None:
    """What these leaks change of each mean reading. None without any, or without a solution."""
    if not leaks:
        return None
    try:
        return evidence.with_leaks(leaks).effect
    except NoSolutionError:
        return None
