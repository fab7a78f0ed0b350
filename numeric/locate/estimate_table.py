"""Vento and Puig's Table 1 at one instant, with the distance and the gate of their (23)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipework.arrays import Floats, Ints, Mask

# Distances that differ by less than this share of the estimates are tied, but for rounding.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class EstimateTable:
    """A row for each residual, and a column for each fault.

    `estimates` holds r_i / S_i, their (21). It is NaN where the residual is missing, or where the
    fault does not move it and the paper would divide by zero.
    """

    estimates: Floats
    #: Whether the fault moves just those residuals that are outside their intervals.
    passes_gate: Mask

    @classmethod
    def of(cls, signatures: Floats, residual: Floats, is_outside: Mask) -> "EstimateTable":
        """A zero in `signatures` must be exact."""
        is_read = ~np.isnan(residual)
        is_moved = (signatures != 0) & is_read[:, None]
        estimates = np.full(signatures.shape, np.nan)
        np.divide(residual[:, None], signatures, out=estimates, where=is_moved)
        agrees = (is_moved == is_outside[:, None]).all(axis=0)
        return cls(estimates, agrees & is_outside.any())

    @cached_property
    def means(self) -> Floats:
        """NaN for a fault with no estimate."""
        counts = np.count_nonzero(~np.isnan(self.estimates), axis=0)
        return np.asarray(np.nansum(self.estimates, axis=0) / np.where(counts, counts, np.nan))

    @cached_property
    def distances(self) -> Floats:
        """Of each fault's estimates from their mean, before the gate."""
        squares = np.nansum((self.estimates - self.means) ** 2, axis=0)
        return np.where(np.isnan(self.means), np.nan, np.sqrt(squares))

    @cached_property
    def diagnosed(self) -> Ints:
        """The faults of least distance among those that pass the gate: their (22)."""
        passing = np.flatnonzero(self.passes_gate)
        if not len(passing):
            return passing
        best = passing[np.argmin(self.distances[passing])]
        margin = _TIE * np.nanmax(np.abs(self.estimates[:, best]))
        return passing[self.distances[passing] <= self.distances[best] + margin]
