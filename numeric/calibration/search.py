"""A fit with its suspects: each is screened, solved for, and kept if the evidence rises."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from numeric.calibration.condensed import Condensed, Estimate, Linearised, levels_of, within_bounds
from numeric.calibration.fit import Fit, Fitter, Pass
from numeric.calibration.parameters import Part
from numeric.calibration.samples import Samples
from numeric.calibration.screening import candidates
from numeric.calibration.suspects import (
    LINK_KINDS,
    SENSOR_KINDS,
    Kind,
    Suspect,
    loss_coefficient,
    places_of,
)
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator
from pipework import Network, NoSolutionError
from pipework.arrays import Floats, Mask
from pipework.progress import Progress, silent

# The search works on six-hour strata, which cost a third of what the fit's own do.
_PARTS_OF_DAY = 4
# These bound the time. A model with more wrong links than this needs an engineer first.
_MOST_SUSPECTS = 12
_MOST_PASSES = 4
_MOST_STEPS = 8
# Every trial takes at most the first number of steps, and the second number of them go on.
_FIRST_STEPS = 2
_FINALISTS = 2
# A candidate is tried if its score is at least this share of the best one's.
_LEAST_SHARE_OF_BEST = 0.6
# The rest are logarithms of odds. Beforehand, one model in about twenty is taken to have a suspect
# of a given kind, and a valve to be left shut more often than all but shut.
_LOG_ODDS_AGAINST = 3.0
_LOG_ODDS_ON_SHUT = 1.0
# A trial within the first of another may yet overtake it. One behind by the second will not.
_NEAR_MISS = 3.0
_HOPELESS = 15.0
# A sensor is erratic if its own noise is so many times its fellows', and above these: metres, and a
# share of a flow. No working logger or meter is that noisy.
_ERRATIC_FACTOR = 5.0
_ERRATIC_PRESSURE = 0.25
_ERRATIC_FLOW = 0.25


def fit_with_suspects(
    network: Network, samples: Samples, uncertainty: Uncertainty, progress: Progress = silent
) -> tuple[Fit, tuple[Suspect, ...]]:
    """As `fit_errors`, with wrong links, large outflows and faulty sensors found and allowed for.

    The fit's network has the suspect links in their states. Raises NoSolutionError.
    """
    fitter = Fitter(network, samples, uncertainty)
    is_controlled = controlled_links(network)
    stages = _MOST_PASSES + 2
    progress(0, stages)
    latest = fitter.first_pass()
    condensed = _condensed(fitter, latest)
    latest = fitter.follow(condensed.settle(condensed.start, _MOST_STEPS).estimate, latest.scatter)
    for done in range(1, _MOST_PASSES + 1):
        progress(done, stages)
        condensed = _condensed(fitter, latest)
        start = condensed.settle(condensed.start, _MOST_STEPS)
        best = _searched(condensed, start, is_controlled)
        if best is start:
            best = _with_noisy_sensors(condensed, start, latest)
        if best is not condensed.start:
            latest = fitter.follow(best.estimate, latest.scatter)
        if best is start:
            break
    progress(stages - 1, stages)
    fit = fitter.finish(latest)
    progress(stages, stages)
    return fit, _as_fitted(fit.parameters.suspects, fit.network)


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
    while len(_suspects(here)) < _MOST_SUSPECTS:
        trials = _trials(condensed, here, is_controlled)
        if not trials or trials[0].worth <= 0:
            break
        here = _accepted(condensed, here, trials)
    if here is not start:
        for place in reversed(range(len(_suspects(here)) - 1)):
            here = _without_if_needless(condensed, here, place)
    return here


class _Trial(NamedTuple):
    """The fit with one more suspect, which is the last of its own."""

    fit: Linearised
    #: The merit that would make up for the odds against that suspect.
    least_merit: float

    @property
    def suspect(self) -> Suspect:
        return _suspects(self.fit)[-1]

    @property
    def worth(self) -> float:
        """The logarithm of the odds on the suspect."""
        return self.fit.merit - self.least_merit


def _trials(condensed: Condensed, here: Linearised, is_controlled: Mask) -> list[_Trial]:
    """Best first. A kind is given up once a trial of it falls well short."""
    ranked = candidates(condensed, here, is_controlled)
    trials = []
    given_up = set()
    for candidate in ranked:
        suspect = candidate.suspect
        if suspect.kind in given_up or candidate.score < _LEAST_SHARE_OF_BEST * ranked[0].score:
            continue
        # What the other errors took on in the link's stead is given back first.
        is_link = candidate.column is not None
        vector = here.problem.solution(beside=candidate.column) if is_link else here.vector
        fit = _refitted(condensed, here, [*_suspects(here), suspect], vector)
        if fit is None:
            continue
        if not is_link or not fit.is_near:
            fit = condensed.settle(fit, _FIRST_STEPS)
        trials.append(_Trial(fit, here.merit + _log_odds_against(suspect, here)))
        if trials[-1].worth < -_NEAR_MISS:
            given_up.add(suspect.kind)
    trials.sort(key=lambda trial: -trial.worth)
    for place, trial in enumerate(trials[:_FINALISTS]):
        if trial.worth > -_NEAR_MISS:
            trials[place] = trial._replace(fit=condensed.settle(trial.fit, _MOST_STEPS))
    trials.sort(key=lambda trial: -trial.worth)
    if trials and trials[0].worth > -_NEAR_MISS:
        trials += _shut_trials(condensed, trials, is_controlled)
    return sorted(trials, key=lambda trial: -trial.worth)


def _shut_trials(
    condensed: Condensed, trials: Sequence[_Trial], is_controlled: Mask
) -> Iterator[_Trial]:
    """Each of the best throttles, shut altogether."""
    best = trials[0]
    for trial in trials:
        *others, suspect = _suspects(trial.fit)
        is_rival = trial.worth > best.worth - _NEAR_MISS
        if suspect.kind is not Kind.THROTTLED or is_controlled[suspect.place] or not is_rival:
            continue
        shut = replace(suspect, kind=Kind.SHUT, coefficient=0.0)
        fit = _refitted(condensed, trial.fit, [*others, shut], trial.fit.vector)
        if fit is None or fit.merit < trial.fit.merit - _HOPELESS:
            return
        yield _Trial(condensed.settle(fit, _MOST_STEPS), trial.least_merit - _LOG_ODDS_ON_SHUT)


def _accepted(condensed: Condensed, here: Linearised, trials: Sequence[_Trial]) -> Linearised:
    """The best trial, with its gain and its rivals on record."""
    best = trials[0]
    *others, suspect = _suspects(best.fit)
    rivals = [
        trial.suspect.place
        for trial in trials
        if trial.worth > best.worth - _NEAR_MISS
        and {suspect.kind, trial.suspect.kind} <= set(LINK_KINDS)
    ]
    alike = tuple(dict.fromkeys([suspect.place, *rivals, *suspect.alike]))[1:]
    suspect = replace(suspect, log_evidence_gain=best.fit.merit - here.merit, alike=alike)
    fit = _refitted(condensed, best.fit, [*others, suspect], best.fit.vector)
    return condensed.settle(fit or best.fit, _MOST_STEPS)


def _without_if_needless(condensed: Condensed, here: Linearised, place: int) -> Linearised:
    others = _suspects(here)
    suspect = others.pop(place)
    if np.isnan(suspect.log_evidence_gain):
        return here
    fit = _refitted(condensed, here, others, here.vector)
    if fit is None:
        return here
    least_merit = here.merit - _log_odds_against(suspect, here)
    for _ in range(_MOST_STEPS):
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
    suspects = _suspects(here)
    new = set(np.flatnonzero(is_noisy).tolist()) - set(places_of(suspects, Kind.ERRATIC))
    if not new:
        return here
    suspects = [each for each in suspects if not (each.kind in SENSOR_KINDS and each.place in new)]
    suspects += [Suspect(Kind.ERRATIC, row) for row in sorted(new)]
    fit = _refitted(condensed, here, suspects, here.vector)
    return condensed.settle(fit, _MOST_STEPS) if fit else here


def _refitted(
    condensed: Condensed, here: Linearised, suspects: Sequence[Suspect], vector: Floats
) -> Linearised | None:
    """None where these suspects leave no hydraulic solution."""
    parameters = here.problem.parameters.with_suspects(suspects)
    # Each throttle starts from the coefficient in its suspect.
    shared = vector[: parameters.places[Part.THROTTLE].start]
    vector = within_bounds(parameters, np.pad(shared, (0, len(parameters.throttled))))
    try:
        return condensed.at(Estimate(parameters, vector, here.problem.widths), levels_of(here))
    except NoSolutionError:
        return None


def _log_odds_against(suspect: Suspect, here: Linearised) -> float:
    """The more places there are to choose from, the likelier one fits by chance."""
    slopes = here.strata[0].slopes
    places = slopes.rows if suspect.kind in SENSOR_KINDS else slopes.solution.network.links
    return _LOG_ODDS_AGAINST + float(np.log(len(places)))


def _suspects(here: Linearised) -> list[Suspect]:
    network = here.strata[0].slopes.solution.network
    return list(_as_fitted(here.problem.parameters.suspects, network))


def _as_fitted(suspects: Sequence[Suspect], network: Network) -> tuple[Suspect, ...]:
    """Each throttle with its coefficient in this network."""
    return tuple(
        replace(each, coefficient=loss_coefficient(network.links[each.place]))
        if each.kind is Kind.THROTTLED
        else each
        for each in suspects
    )
