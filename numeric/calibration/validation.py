"""A calibration from start to end: the fit, and its error on readings that it did not use."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from numeric.calibration.demands import DailyShape, daily_totals, learn_shape, steps_of_day
from numeric.calibration.fit import Fit
from numeric.calibration.learnt import LearntErrors, learnt_errors
from numeric.calibration.prediction import (
    FEWEST_SAMPLES,
    as_fitted,
    as_given,
    held_out,
    is_inflow_metered,
)
from numeric.calibration.samples import Rows, Samples
from numeric.calibration.search import fit_with_suspects
from numeric.calibration.suspects import Kind, Suspect, places_of
from numeric.detection.uncertainty import Uncertainty
from pipework import Network
from pipework.arrays import Floats, Mask
from pipework.progress import Progress, silent

# Sensors are left out in so many groups, each of which costs a fit.
_FOLDS = 5


class Unseen(Enum):
    """Which readings the fit did not use."""

    CHECK = auto()
    BLOCKS = auto()
    #: Each pressure sensor in turn, in a fit of its own.
    SENSORS = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Validation:
    """Arrays like `samples.values`: what the model says of each unseen reading, or NaN."""

    unseen: Unseen
    samples: Samples
    before: Floats
    #: The fitted model with its daily shape of demand. None unless the fit saw these hours.
    by_shape: Floats | None
    #: Pressures at the level of demand that the meters or other loggers show. Flows by the shape.
    after: Floats
    #: The rows in the overall error: pressures, less the erratic ones.
    is_scored: Mask
    has_metered_level: bool

    def rmse_by_row(self, predicted: Floats) -> Floats:
        squares = self._squares(predicted)
        counts = np.sum(~np.isnan(squares), axis=0)
        return np.sqrt(np.nansum(squares, axis=0) / np.where(counts > 0, counts, np.nan))

    def rmse(self, predicted: Floats | None) -> float | None:
        if predicted is None:
            return None
        squares = self._squares(predicted)[:, self.is_scored]
        return None if np.isnan(squares).all() else float(np.sqrt(np.nanmean(squares)))

    def _squares(self, predicted: Floats) -> Floats:
        """On the readings that the fitted model has a value for, so that like meets like."""
        return np.where(np.isnan(self.after), np.nan, self.samples.values - predicted) ** 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated:
    fit: Fit
    suspects: tuple[Suspect, ...]
    shape: DailyShape
    errors: LearntErrors
    validation: Validation

    @cached_property
    def demand_level(self) -> float:
        """The fitted model's mean demand over the given model's. NaN if that has none."""
        given = float(daily_totals(self.errors.original).mean())
        fitted = daily_totals(self.errors.network, self.errors.outflows)
        return float(fitted.mean()) / given if given else np.nan


def calibrate_model(
    network: Network,
    samples: Samples,
    check: Samples | None,
    uncertainty: Uncertainty,
    progress: Progress = silent,
) -> Calibrated:
    """With no `check`, part of the samples is held out. Raises NoSolutionError."""
    is_held = np.zeros(len(samples), bool)
    if check is None and len(samples) >= FEWEST_SAMPLES:
        is_held = held_out(samples)
    fit, suspects = fit_with_suspects(network, samples.only(~is_held), uncertainty, progress)
    shape = learn_shape(network, fit.samples, fit.tracked)
    errors = learnt_errors(network, fit, shape)
    if check is not None:
        validation = _validated(fit, shape, errors, check, None)
    elif is_held.any():
        validation = _validated(fit, shape, errors, samples, is_held)
        # A short record's blocks hold hours that the rest lacks: the final shape takes them in.
        tracked = fit.tracker(samples.only(is_held)).follow(range(is_held.sum()))
        in_turn = samples.only(np.argsort(is_held, kind="stable"))
        shape = learn_shape(network, in_turn, [*fit.tracked, *tracked])
        errors = learnt_errors(network, fit, shape)
    else:
        validation = _without_each_sensor(
            network, samples, uncertainty, _is_trusted(fit, samples.rows)
        )
    return Calibrated(fit=fit, suspects=suspects, shape=shape, errors=errors, validation=validation)


def _validated(
    fit: Fit, shape: DailyShape, errors: LearntErrors, samples: Samples, is_unseen: Mask | None
) -> Validation:
    """With no mask, all the samples are a check's."""
    unseen = Unseen.CHECK if is_unseen is None else Unseen.BLOCKS
    if is_unseen is None:
        is_unseen = np.ones(len(samples), bool)
    rows = samples.rows
    is_trusted = _is_trusted(fit, rows)
    is_meter = is_trusted & ~rows.is_pressure
    by_shape = as_fitted(errors, samples, is_unseen, is_used=np.zeros(len(rows), bool))
    has_metered_level = is_inflow_metered(fit) and bool(is_meter.any())
    # With no meter, each half of the pressure sensors sets the level for the other half.
    is_odd = np.arange(len(rows)) % 2 == 1
    groups = [rows.is_pressure]
    if not has_metered_level:
        groups = [rows.is_pressure & is_odd, rows.is_pressure & ~is_odd]
    after = by_shape.copy()
    for group in filter(np.any, groups):
        after[:, group] = as_fitted(errors, samples, is_unseen, is_trusted & ~group)[:, group]
    judged = samples.only(is_unseen)
    has_shape = shape.is_observed[steps_of_day(errors.original, judged, shape.step)].all()
    return Validation(
        unseen=unseen,
        samples=judged,
        before=as_given(errors.original, samples, is_unseen),
        by_shape=by_shape if has_shape else None,
        after=after,
        is_scored=rows.is_pressure & is_trusted,
        has_metered_level=has_metered_level,
    )


def _is_trusted(fit: Fit, rows: Rows) -> Mask:
    erratic = places_of(fit.parameters.suspects, Kind.ERRATIC)
    return ~np.isin(rows.names, [fit.samples.rows.names[row] for row in erratic])


def _without_each_sensor(
    network: Network, samples: Samples, uncertainty: Uncertainty, is_trusted: Mask
) -> Validation:
    """A sensor that is left out has no offset, so its error is that at a site with no logger."""
    rows = samples.rows
    after = np.full_like(samples.values, np.nan)
    folds = np.where(rows.is_pressure, np.arange(len(rows)) % _FOLDS, -1)
    for fold in np.unique(folds[rows.is_pressure]).tolist():
        others = replace(samples, values=np.where(folds == fold, np.nan, samples.values))
        if np.isnan(others.values).all():
            continue
        fit, _ = fit_with_suspects(network, others, uncertainty)
        for number, tracked in enumerate(fit.tracked):
            if tracked:
                after[number, folds == fold] = tracked.modelled[folds == fold]
    return Validation(
        unseen=Unseen.SENSORS,
        samples=samples,
        before=as_given(network, samples, np.ones(len(samples), bool)),
        by_shape=None,
        after=after,
        is_scored=rows.is_pressure & is_trusted,
        has_metered_level=False,
    )
