"""A fit with its suspects: each is screened, solved for, and kept if the evidence rises."""

from dataclasses import replace

import numpy as np

from numeric.calibration.condensed import Condensed, Linearised
from numeric.calibration.fit import Fit, Fitter, Pass
from numeric.calibration.parameters import Family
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
from pipework import Network
from pipework.arrays import Mask
from pipework.progress import Progress, silent
from pipework.records.operation import controlled_links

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
    latest = _last_pass(fitter, fitter.first_pass(), most_passes, progress)
    found = latest.estimate.parameters.suspects
    is_wild = _is_noisy(latest) & samples.rows.is_pressure
    wild = [each for each in found if each.kind is Kind.ERRATIC and is_wild[each.place]]
    if 0 < len(wild) < len(found):
        # Until it was found, a wild logger bent the model, and may have brought in the others.
        wild = [Suspect(Kind.ERRATIC, each.place) for each in wild]
        latest = _last_pass(fitter, fitter.first_pass(wild), most_passes, silent)
    meters = np.flatnonzero(samples.rows.is_flow & ~np.isnan(samples.values).all(axis=0)).tolist()
    erratic = [each for each in latest.estimate.parameters.suspects if each.kind is Kind.ERRATIC]
    if meters and set(meters) <= set(places_of(erratic, Kind.ERRATIC)):
        # They have misled each sample's level of demand, and so every other suspect.
        is_flow = samples.rows.is_flow
        unmetered = replace(samples, values=np.where(is_flow, np.nan, samples.values))
        fit, suspects = fit_with_suspects(network, unmetered, uncertainty, most_passes=most_passes)
        faulty_meters = [each for each in erratic if is_flow[each.place]]
        others = [
            each for each in suspects if each.kind is not Kind.ERRATIC or each.place not in meters
        ]
        return _distrusting(fit, faulty_meters, latest), (*faulty_meters, *others)
    fit = fitter.finish(latest)
    progress(most_passes + 2, most_passes + 2)
    return fit, as_fitted(fit.parameters.suspects, fit.network)


def _last_pass(fitter: Fitter, latest: Pass, most_passes: int, progress: Progress) -> Pass:
    """Search and follow the samples in turn, until the suspects stay as they are."""
    is_controlled = automatic_links(latest.estimate.parameters.network)
    stages = most_passes + 2
    progress(0, stages)
    condensed = fitter.condensed(latest)
    latest = fitter.follow(condensed.settle(condensed.start, MOST_STEPS).estimate, latest.scatter)
    for done in range(1, most_passes + 1):
        progress(done, stages)
        condensed = fitter.condensed(latest)
        start = condensed.settle(condensed.start, MOST_STEPS)
        best = _searched(condensed, start, is_controlled)
        if best is start or done == most_passes:
            best = _with_noisy_sensors(condensed, best, latest)
        if best is not condensed.start:
            latest = fitter.follow(best.estimate, latest.scatter)
        if best is start:
            break
    progress(stages - 1, stages)
    return latest


def _distrusting(fit: Fit, meters: list[Suspect], earlier: Pass) -> Fit:
    """A fit that was made without these meters must give their later readings no weight either."""
    rows = places_of(meters, Kind.ERRATIC)
    noise = fit.scatter.noise.copy()
    noise[rows] = np.maximum(earlier.scatter.noise[rows], Family.ERRATIC_SENSOR.first_guess)
    return replace(fit, scatter=replace(fit.scatter, noise=noise))


def automatic_links(network: Network) -> Mask:
    """Those that a control, a rule or a pump's speed pattern may switch."""
    is_controlled = np.array([len(getattr(link, "pattern", ())) > 0 for link in network.links])
    is_controlled[list(controlled_links(network))] = True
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


def _is_noisy(latest: Pass) -> Mask:
    """For each row, whether it scatters as no working sensor does."""
    rows = latest.scatter.causes.rows
    noise = latest.scatter.noise
    is_noisy = rows.is_flow & (noise > _ERRATIC_FLOW)
    if rows.is_pressure.any():
        usual = np.percentile(noise[rows.is_pressure], 50, method="lower")
        is_noisy |= rows.is_pressure & (noise > max(_ERRATIC_FACTOR * usual, _ERRATIC_PRESSURE))
    return is_noisy


def _with_noisy_sensors(condensed: Condensed, here: Linearised, latest: Pass) -> Linearised:
    """Their noise has been learnt, but their means must not bend the model either."""
    suspects = suspects_of(here)
    new = set(np.flatnonzero(_is_noisy(latest)).tolist()) - set(places_of(suspects, Kind.ERRATIC))
    if not new:
        return here
    suspects = [each for each in suspects if not (each.kind in SENSOR_KINDS and each.place in new)]
    suspects += [Suspect(Kind.ERRATIC, row) for row in sorted(new)]
    fit = refitted(condensed, here, suspects, here.vector)
    return condensed.settle(fit, MOST_STEPS) if fit else here
