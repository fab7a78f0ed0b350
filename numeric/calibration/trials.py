"""Trying one more suspect: the screened candidates are solved for, and compared by evidence."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from numeric.calibration.condensed import Condensed, Estimate, Linearised, levels_of, within_bounds
from numeric.calibration.linear import LinearProblem
from numeric.calibration.parameters import Parameters, Part
from numeric.calibration.screening import Candidate, candidates
from numeric.calibration.suspects import (
    LINK_KINDS,
    SENSOR_KINDS,
    Kind,
    Suspect,
    loss_coefficient,
)
from pipework import Network, NoSolutionError, Valve
from pipework.arrays import Floats, Mask

#: Of Gauss-Newton on a condensed record, which mostly settles in three or four.
MOST_STEPS = 8
# Every trial takes at most the first number of steps, and the second number of them go on.
_FIRST_STEPS = 2
_FINALISTS = 2
# A candidate is tried if its score is at least this share of the best one's.
_LEAST_SHARE_OF_BEST = 0.6
_MOST_MISSES = 2
# The rest are logarithms of odds. Beforehand, every other model is taken to have a link throttled,
# as many an old leak, one in eight a closed link that is open, and one in twenty a faulty sensor. A
# valve is left shut more often than all but shut.
_LOG_ODDS_AGAINST = {Kind.THROTTLED: 0.0, Kind.SHUT: 0.0, Kind.OUTFLOW: 0.0, Kind.OPEN: 2.0}
_LOG_ODDS_AGAINST_SENSOR = 3.0
_LOG_ODDS_ON_SHUT = 1.0
# A trial within the first of the best is its rival. One within the second may yet overtake it with
# more steps, or when shut. A closure that loses the third cannot.
_NEAR_MISS = 3.0
_FAR_MISS = 5.0
_HOPELESS = 15.0


class _Trial(NamedTuple):
    """The fit with one more suspect, which is the last of its own."""

    fit: Linearised
    candidate: Candidate
    #: The merit that would make up for the odds against that suspect.
    least_merit: float

    @property
    def suspect(self) -> Suspect:
        return suspects_of(self.fit)[-1]

    @property
    def worth(self) -> float:
        """The logarithm of the odds on the suspect."""
        return self.fit.merit - self.least_merit


def with_one_more(condensed: Condensed, here: Linearised, is_controlled: Mask) -> Linearised | None:
    """The fit with the likeliest further suspect, if the odds favour any."""
    trials = _first_trials(condensed, here, is_controlled)
    trials = [trial for trial in trials if trial.worth > -_FAR_MISS]
    # Until it has settled, a trial's merit is only a forecast.
    finalists = [
        trial._replace(fit=condensed.settle(trial.fit, MOST_STEPS)) for trial in trials[:_FINALISTS]
    ]
    others = trials[_FINALISTS:]
    finalists += list(_shut_trials(condensed, [*finalists, *others]))
    finalists.sort(key=lambda trial: -trial.worth)
    if not finalists or finalists[0].worth <= 0:
        return None
    return _accepted(condensed, here, [*finalists, *others])


def _first_trials(condensed: Condensed, here: Linearised, is_controlled: Mask) -> list[_Trial]:
    """Best first. A kind is given up once a few trials of it fall well short."""
    ranked = candidates(condensed, here, is_controlled)
    trials = []
    misses: Counter[Kind] = Counter()
    for candidate in ranked:
        suspect = candidate.suspect
        is_outscored = candidate.score < _LEAST_SHARE_OF_BEST * ranked[0].score
        if is_outscored or misses[suspect.kind] >= _MOST_MISSES:
            continue
        vector = here.vector if candidate.start is None else candidate.start
        fit = refitted(condensed, here, [*suspects_of(here), suspect], vector)
        if fit is None:
            continue
        if not fit.is_near:
            fit = condensed.settle(fit, _FIRST_STEPS)
        trials.append(_Trial(fit, candidate, here.merit + log_odds_against(suspect, here)))
        if trials[-1].worth < -_FAR_MISS:
            misses[suspect.kind] += 1
    return sorted(trials, key=lambda trial: -trial.worth)


def _shut_trials(condensed: Condensed, trials: Sequence[_Trial]) -> Iterator[_Trial]:
    """The best throttles, shut altogether, until one after the finalists does no better."""
    best: _Trial | None = None
    for rank, trial in enumerate(trials):
        *others, suspect = suspects_of(trial.fit)
        is_rival = trial.worth > trials[0].worth - _FAR_MISS
        if suspect.kind is not Kind.THROTTLED or not is_rival:
            continue
        shut = replace(suspect, kind=Kind.SHUT, coefficient=0.0)
        # Rivals are mostly pipes of one street, so a settled closure is the nearest start.
        start = best.fit if best else trial.fit
        fit = refitted(condensed, start, [*others, shut], start.vector)
        if fit is None or fit.merit < trial.fit.merit - _HOPELESS:
            return
        fit = condensed.settle(fit, MOST_STEPS)
        closure = _Trial(fit, trial.candidate, trial.least_merit - _LOG_ODDS_ON_SHUT)
        yield closure
        if best is None or closure.worth > best.worth:
            best = closure
        elif rank >= _FINALISTS:
            return


def _accepted(condensed: Condensed, here: Linearised, trials: Sequence[_Trial]) -> Linearised:
    """The first trial, with its gain and its rivals on record."""
    best = trials[0]
    *others, suspect = suspects_of(best.fit)
    rivals = [
        trial.suspect.place
        for trial in trials
        if trial.worth > best.worth - _NEAR_MISS
        and {suspect.kind, trial.suspect.kind} <= set(LINK_KINDS)
    ]
    gain = best.fit.merit - here.merit
    alike = tuple(dict.fromkeys([suspect.place, *rivals, *best.candidate.alike(gain)]))[1:]
    suspect = replace(suspect, log_evidence_gain=gain, alike=alike)
    fit = refitted(condensed, best.fit, [*others, suspect], best.fit.vector)
    # The readings may fit already, with the suspect's share still spread over other errors.
    return condensed.settle(fit or best.fit, MOST_STEPS, least_steps=2)


def refitted(
    condensed: Condensed, here: Linearised, suspects: Sequence[Suspect], vector: Floats
) -> Linearised | None:
    """None where these suspects leave no hydraulic solution."""
    parameters = here.problem.parameters.with_suspects(suspects)
    # Each throttle starts from the coefficient in its suspect.
    shared = vector[: parameters.places[Part.THROTTLE].start]
    has_same_model = vector is here.vector and _links(suspects) == _links(suspects_of(here))
    vector = within_bounds(parameters, np.pad(shared, (0, len(parameters.throttled))))
    if has_same_model:
        return _with_other_priors(here, parameters, vector)
    try:
        return condensed.at(Estimate(parameters, vector, here.problem.widths), levels_of(here))
    except NoSolutionError:
        return None


def _links(suspects: Sequence[Suspect]) -> list[tuple[Kind, int, float]]:
    links = [each for each in suspects if each.kind in LINK_KINDS]
    return [(each.kind, each.place, each.coefficient) for each in links]


def _with_other_priors(here: Linearised, parameters: Parameters, vector: Floats) -> Linearised:
    """The same hydraulic state, which needs no new solution."""
    jacobian = here.problem.jacobian
    target = here.problem.target + jacobian @ (vector - here.vector)
    problem = LinearProblem(parameters, jacobian, target, here.problem.widths)
    if Linearised(vector, here.strata, problem).is_near:
        problem.learn_widths()
    return Linearised(vector, here.strata, problem)


def log_odds_against(suspect: Suspect, here: Linearised) -> float:
    """The more places there are to choose from, the likelier one fits by chance."""
    slopes = here.strata[0].slopes
    links = slopes.solution.network.links
    count = len(slopes.rows if suspect.kind in SENSOR_KINDS else links)
    if suspect.kind is Kind.OPEN:
        count = max(sum(link.closed or isinstance(link, Valve) for link in links), 1)
    return _LOG_ODDS_AGAINST.get(suspect.kind, _LOG_ODDS_AGAINST_SENSOR) + float(np.log(count))


def suspects_of(here: Linearised) -> list[Suspect]:
    network = here.strata[0].slopes.solution.network
    return list(as_fitted(here.problem.parameters.suspects, network))


def as_fitted(suspects: Sequence[Suspect], network: Network) -> tuple[Suspect, ...]:
    """Each throttle with its coefficient in this network."""
    return tuple(
        replace(each, coefficient=loss_coefficient(network.links[each.place]))
        if each.kind is Kind.THROTTLED
        else each
        for each in suspects
    )
