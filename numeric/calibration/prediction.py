"""What a model says of readings that it was not fitted to."""

from dataclasses import replace

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.learnt import LearntErrors
from numeric.calibration.parameters import PARTS_OF_DAY
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Cause, Causes, Scatter
from numeric.calibration.search import automatic_links
from numeric.calibration.suspects import Kind, places_of
from numeric.calibration.tracking import Corrections, Tracker
from numeric.detection.uncertainty import Uncertainty
from pipework import Network, Tank
from pipework.arrays import Floats, Mask
from pipework.model.units import DAY

#: A shorter record cannot spare a block of time.
FEWEST_SAMPLES = 8
# One block in four is held out: the third, so that fitted blocks lie on both sides of it.
_BLOCKS = 4
_HELD_BLOCK = 2
# The meters set the level of demand, under a prior twice as wide as its usual straying and no
# narrower than this. Where they hardly see it, it then stays near the daily shape.
_LEAST_LEVEL_DEVIATION = 0.2
# The meters see the demand if their flows can stand for this share of it.
_LEAST_METERED_SHARE = 0.5


def held_out(samples: Samples) -> Mask:
    """Every fourth day; in a shorter record, every fourth three hours, at other hours each day."""
    _, days = np.unique(samples.days, return_inverse=True)
    parts = samples.times_of_day * PARTS_OF_DAY // DAY
    eighths = np.arange(len(samples)) * FEWEST_SAMPLES // len(samples)
    for blocks in (days, days + parts) if days[-1] >= _BLOCKS - 1 else (days + parts,):
        is_held = blocks % _BLOCKS == _HELD_BLOCK
        # Gaps in the record can leave far more or fewer than a quarter.
        if 1 / 8 <= is_held.mean() <= 3 / 8:
            return is_held
    return eighths % _BLOCKS == _HELD_BLOCK


def is_inflow_metered(fit: Fit) -> bool:
    """Whether some sum of the flows and the tanks' balances follows most of the demand."""
    stratum = fit.strata[0]
    slopes = stratum.slopes
    weights = np.sqrt(slopes.conditions.unit_demands)
    if not weights.any():
        return True
    is_meter = ~slopes.rows.is_pressure & stratum.is_read
    is_meter[places_of(fit.parameters.suspects, Kind.ERRATIC)] = False
    responses = (slopes.demand[is_meter] * weights).T
    # A meter that sees under a hundredth of what the best one does sees only its own noise.
    combination = np.linalg.lstsq(responses, weights, rcond=0.01)[0]
    return bool(weights @ responses @ combination > _LEAST_METERED_SHARE * weights @ weights)


def as_given(network: Network, samples: Samples, is_wanted: Mask) -> Floats:
    """The wanted samples' rows in the model, which knows only the boundary readings."""
    rows = samples.rows
    nothing = Corrections(
        outflows=np.zeros(len(network.junctions)),
        orifices=np.zeros(len(network.junctions)),
        gains=np.zeros(len(rows)),
        offsets=np.zeros((1, len(rows))),
    )
    scatter = Scatter.assumed(Causes(network, samples), Uncertainty())
    blind = replace(samples, values=np.full_like(samples.values, np.nan))
    return _predicted(network, blind, is_wanted, scatter, nothing, level_deviation=0.0)


def as_fitted(errors: LearntErrors, samples: Samples, is_wanted: Mask, is_used: Mask) -> Floats:
    """The same in the fitted model, with each sensor's gain and mean offset.

    The rows that are used set each sample's level of demand. With none, the daily shape does.
    """
    network = errors.network
    corrections = errors.corrections(samples.rows)
    corrections.offsets = corrections.offsets.mean(axis=0, keepdims=True)
    scatter = errors.scatter(Causes(network, samples), errors.uncertainty())
    # Left in, this cause would take a share of what the meters say of the level.
    scatter = replace(scatter, deviations=scatter.deviations | {Cause.PATTERNS: 0.0})
    if is_used.any():
        # The other samples' readings keep the unread tanks' levels on track.
        values = np.where(np.outer(is_wanted, ~is_used), np.nan, samples.values)
        level_deviation = max(2 * errors.level_deviation, _LEAST_LEVEL_DEVIATION)
        if (is_used & samples.rows.is_tank).any():
            # A tank's balance lags the demand by up to a sample, so it gets no more than its due.
            level_deviation = errors.level_deviation
    else:
        values = np.full_like(samples.values, np.nan)
        level_deviation = 0.0
    blind = replace(samples, values=values)
    return _predicted(network, blind, is_wanted, scatter, corrections, level_deviation)


def _predicted(
    network: Network,
    samples: Samples,
    is_wanted: Mask,
    scatter: Scatter,
    corrections: Corrections,
    level_deviation: float,
) -> Floats:
    """NaN where there is no solution."""
    is_followed = is_wanted | _has_memory(network, samples)
    followed = samples.only(is_followed)
    tracker = Tracker(network, followed, scatter, corrections, level_deviation)
    unsolved = np.full(len(samples.rows), np.nan)
    values = [each.modelled if each else unsolved for each in tracker.follow(range(len(followed)))]
    modelled = np.array(values)[is_wanted[is_followed]]
    return modelled * (1 + corrections.gains) + corrections.offsets


def _has_memory(network: Network, samples: Samples) -> bool:
    """Whether a sample's state depends on earlier ones, through what is not read."""
    is_tank = [isinstance(source, Tank) for source in network.sources]
    is_unknown = automatic_links(network)
    is_unknown[samples.pumps] = False
    return bool(np.isnan(samples.source_heads[:, is_tank]).any() or is_unknown.any())
