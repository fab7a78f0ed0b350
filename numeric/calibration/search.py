"""A fit with its suspects: each is screened, solved for, and kept if the evidence rises."""

from dataclasses import replace

import numpy as np

from numeric.calibration.condensed import Condensed, Linearised
from numeric.calibration.fit import Fit, Fitter, Pass
from numeric.calibration.samples import Samples
from numeric.calibration.suspects import (
    SENSOR_KINDS,
    Kind,
    Suspect,
    places_of,
)
from numeric.calibration.trials import (
    MOST_STEPS,
    as_fitted,
    log_odds_against,
    refitted,
    suspects_of,
    with_one_more,
)
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator
from pipework import Network
from pipework.arrays import Mask
from pipework.progress import Progress, silent

# The search works on six-hour strata, which cost a third of what the fit's own do.
_PARTS_OF_DAY = 4
# These bound the time. A model with more wrong links than this needs an engineer first.
_MOST_SUSPECTS = 12
_MOST_PASSES = 4
# A sensor is erratic if its own noise is so many times its fellows', and above these: metres, and a
# share of a flow. No working logger or meter is that noisy.
_ERRATIC_FACTOR = 5.0
_ERRATIC_PRESSURE = 0.25
_ERRATIC_FLOW = 0.25


def fit_with_suspects(
    network: Network,
    samples: Samples,
    uncertainty: Uncertainty,
    progress: Progress = silent,
    *,
    most_passes: int = _MOST_PASSES,
) -> tuple[Fit, tuple[Suspect, ...]]:
    """As `fit_errors`, with wrong links, large outflows and faulty sensors found and allowed for.

    The fit's network has the suspect links in their states. Raises NoSolutionError.
    """
    fitter = Fitter(network, samples, uncertainty)
    is_controlled = controlled_links(network)
    stages = most_passes + 2
    progress(0, stages)
    latest = fitter.first_pass()
    condensed = _condensed(fitter, latest)
    latest = fitter.follow(condensed.settle(condensed.start, MOST_STEPS).estimate, latest.scatter)
    for done in range(1, most_passes + 1):
        progress(done, stages)
        condensed = _condensed(fitter, latest)
        start = condensed.settle(condensed.start, MOST_STEPS)
        best = _searched(condensed, start, is_controlled)
        if best is start or done == most_passes:
            best = _with_noisy_sensors(condensed, best, latest)
        if best is not condensed.start:
            latest = fitter.follow(best.estimate, latest.scatter)
        if best is start:
            break
    progress(stages - 1, stages)
    meters = np.flatnonzero(samples.rows.is_flow & ~np.isnan(samples.values).all(axis=0)).tolist()
    erratic = [each for each in latest.estimate.parameters.suspects if each.kind is Kind.ERRATIC]
    if meters and set(meters) <= set(places_of(erratic, Kind.ERRATIC)):
        return _without_meters(network, samples, uncertainty, erratic, most_passes)
    fit = fitter.finish(latest)
    progress(stages, stages)
    return fit, as_fitted(fit.parameters.suspects, fit.network)


def _without_meters(
    network: Network,
    samples: Samples,
    uncertainty: Uncertainty,
    erratic: list[Suspect],
    most_passes: int,
) -> tuple[Fit, tuple[Suspect, ...]]:
    """Afresh, since they have misled each sample's level of demand, and so every other suspect."""
    is_flow = samples.rows.is_flow
    unmetered = replace(samples, values=np.where(is_flow, np.nan, samples.values))
    fit, suspects = fit_with_suspects(network, unmetered, uncertainty, most_passes=most_passes)
    return fit, (*(each for each in erratic if is_flow[each.place]), *suspects)


def _condensed(fitter: Fitter, latest: Pass) -> Condensed:
    strata = fitter.strata(latest.tracked, _PARTS_OF_DAY) or latest.strata
    return Condensed(latest.estimate, strata, fitter.samples, latest.scatter)


def controlled_links(network: Network) -> Mask:
    is_controlled = np.array([len(getattr(link, "pattern", ())) > 0 for link in network.links])
    for order in Simulator(network)._clock.possible_orders():
        is_controlled[order.link] = True
    return is_controlled


def _searched(condensed: Condensed, start: Linearised, is_controlled: Mask) -> Linearised:
    """Add the best suspect while there is one, then drop those that later ones made needless."""
    here = start
    while len(suspects_of(here)) < _MOST_SUSPECTS:
        better = with_one_more(condensed, here, is_controlled)
        if better is None:
            break
        here = better
    # One that has only just been added has had its test.
    count = len(suspects_of(here))
    for place in reversed(range(count if here is start else count - 1)):
        here = _without_if_needless(condensed, here, place)
    return here


def _without_if_needless(condensed: Condensed, here: Linearised, place: int) -> Linearised:
    others = suspects_of(here)
    suspect = others.pop(place)
    if np.isnan(suspect.log_evidence_gain):
        return here
    fit = refitted(condensed, here, others, here.vector)
    if fit is None:
        return here
    least_merit = here.merit - log_odds_against(suspect, here)
    for _ in range(MOST_STEPS):
        if fit.merit < least_merit:
            return here
        fit = condensed.settle(fit, 1)
    return fit if fit.is_near and fit.merit >= least_merit else here


def _with_noisy_sensors(condensed: Condensed, here: Linearised, latest: Pass) -> Linearised:
    """Their noise has been learnt, but their means must not bend the model either."""
    rows = latest.scatter.causes.rows
    noise = latest.scatter.noise
    is_noisy = rows.is_flow & (noise > _ERRATIC_FLOW)
    if rows.is_pressure.any():
        usual = np.percentile(noise[rows.is_pressure], 50, method="lower")
        is_noisy |= rows.is_pressure & (noise > max(_ERRATIC_FACTOR * usual, _ERRATIC_PRESSURE))
    suspects = suspects_of(here)
    new = set(np.flatnonzero(is_noisy).tolist()) - set(places_of(suspects, Kind.ERRATIC))
    if not new:
        return here
    suspects = [each for each in suspects if not (each.kind in SENSOR_KINDS and each.place in new)]
    suspects += [Suspect(Kind.ERRATIC, row) for row in sorted(new)]
    fit = refitted(condensed, here, suspects, here.vector)
    return condensed.settle(fit, MOST_STEPS) if fit else here
