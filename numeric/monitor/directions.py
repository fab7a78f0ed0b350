"""The few directions in which leaks, lasting errors and wandering demand can move the readings.

A network has thousands of junctions and pipes, but its sensors tell only a hundred or so
combinations of them apart. Working in those keeps a day's work independent of the network's size.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import eye_array, hstack

from numeric.calibration.fit import Fit, regular_root
from numeric.calibration.slopes import Slopes
from numeric.calibration.strata import Stratum, stratify
from numeric.hydraulics.simulator import Simulator
from pipework import NoSolutionError
from pipework.arrays import Floats

#: How far demands wander from their calibrated values: each junction's, and each district's.
#: With them, the false reports on records made from real districts stay within one a year.
JUNCTION_WANDER = 0.07
DISTRICT_WANDER = 0.02
# Signatures are kept to about a hundredth of their length, which is far within their own error.
_SIGNATURE_LOSS = 1e-4
# An error is kept if a thousand samples would show it by this many deviations.
_LEAST_EFFECT = 0.3 / np.sqrt(1000)
_MOST_SIGNATURES = 110
_MOST_ERRORS = 90
_MOST_WANDERS = 40
# Each state of the pumps and valves that the fit left out brings errors of its own to light.
_MOST_RARER_STATES = 30
_ERRORS_PER_STATE = 4
# The errors that matter later are found by trying so many states with more demand and some leaks,
# which together draw up to this share of the demand.
_TRIAL_STATES = 8
_TRIAL_LEAKS = 6
_TRIAL_SHARE = 0.5
# In metres. An orifice's flow is stated at its junction's usual pressure, or at this if higher.
_LEAST_PRESSURE = 1.0


class Directions:
    """A fault's direction has an entry for each signature, and then one for each row's sensor."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        network = fit.network
        junctions = len(network.junctions)
        pressures = [each.slopes.solution.pressures[:junctions] for each in fit.strata]
        self.usual_pressures = np.mean(np.fmax(pressures, _LEAST_PRESSURE), axis=0)
        self.usual_demand = np.mean([s.slopes.solution.point.demands.sum() for s in fit.strata])
        rarer = _strata_of_rarer_states(fit)
        strata = [*fit.strata, *rarer, *_trial_strata(fit)]
        whitenings = [_whitening(fit, stratum) for stratum in strata]

        def whitened(parts: Sequence[Floats]) -> Floats:
            joined = np.vstack([w @ part for w, part in zip(whitenings, parts, strict=True)])
            return joined / np.sqrt(len(strata))

        leaks = whitened([self._by_orifice(stratum.slopes) for stratum in strata])
        lengths = np.linalg.norm(leaks, axis=0)
        #: Whether a leak as large as all the demand would show at each junction.
        self.is_visible = lengths * fit.demand > 1
        #: By junction: how many deviations a leak of 1 m³/s moves one sample by.
        self.plainness = lengths
        lengths = np.where(self.is_visible, lengths, np.inf)
        least = np.sqrt(_SIGNATURE_LOSS * max(self.is_visible.sum(), 1) / _MOST_SIGNATURES)
        axes = _main_axes(leaks / lengths, least, _MOST_SIGNATURES)
        self._signatures = axes / lengths[:, None]
        self.signature_count = axes.shape[1]
        self.size = self.signature_count + len(fit.samples.rows)
        #: A column for each junction: the direction of a leak of 1 m³/s there.
        self.of_junctions = np.zeros((self.size, junctions))
        self.of_junctions[: self.signature_count] = axes.T * np.where(self.is_visible, lengths, 0)
        #: A column for each row: an offset of 1 m, or a meter's gain of 100%.
        self.of_sensors = np.eye(self.size)[:, self.signature_count :]

        jacobian = whitened([fit.parameters.jacobian(stratum) for stratum in strata])
        spread = fit.covariance_times(jacobian.T)
        most = _MOST_ERRORS + _ERRORS_PER_STATE * len(rarer)
        variances, mixtures = _largest_eigenvalues(jacobian @ spread, _LEAST_EFFECT, most)
        self._errors = spread @ mixtures / np.sqrt(variances)

        districts = fit.scatter.causes.groups.junctions_by_district
        wanders = hstack([JUNCTION_WANDER * eye_array(junctions), DISTRICT_WANDER * districts])
        by_wander = whitened([stratum.slopes.relative_demand for stratum in strata]) @ wanders
        self._wanders = wanders @ _main_axes(by_wander, _LEAST_EFFECT, _MOST_WANDERS)
        self.error_count = self._errors.shape[1]
        self.wander_count = self._wanders.shape[1]

    def pressure_factors(self, slopes: Slopes) -> Floats:
        """By junction: an orifice's flow in this state, over that at the usual pressure."""
        pressures = slopes.solution.pressures[: len(self.usual_pressures)]
        return np.sqrt(np.fmax(pressures, 0.0) / self.usual_pressures)

    def _by_orifice(self, slopes: Slopes) -> Floats:
        return slopes.outflow * self.pressure_factors(slopes)

    def fault_effects(self, slopes: Slopes) -> Floats:
        """Times a direction, this gives its effect on the rows."""
        rows = slopes.rows
        by_sensor = np.diag(np.where(rows.is_pressure, 1.0, slopes.values))
        # A level sensor's offset cancels in its own row, and misleads the model about the rest.
        sources = np.array(rows.tanks, int) - len(self.usual_pressures)
        by_sensor[:, rows.is_tank] = -slopes.source_head[:, sources]
        return np.hstack([self._by_orifice(slopes) @ self._signatures, by_sensor])

    def background_effects(self, stratum: Stratum) -> Floats:
        """Those of one deviation of each lasting error, and then of each wander."""
        jacobian = self._fit.parameters.jacobian(stratum)
        return np.hstack([jacobian @ self._errors, stratum.slopes.relative_demand @ self._wanders])


def _strata_of_rarer_states(fit: Fit) -> list[Stratum]:
    fitted = {stratum.slopes.solution.states.tobytes() for stratum in fit.strata}
    numbers = range(len(fit.samples))
    most = len(fitted) + _MOST_RARER_STATES
    strata = stratify(fit.samples, numbers, fit.tracked, parts_of_day=1, most=most)
    return [each for each in strata if each.slopes.solution.states.tobytes() not in fitted]


def _trial_strata(fit: Fit) -> list[Stratum]:
    random = np.random.default_rng(0)
    simulator = Simulator(fit.network)
    strata = []
    for trial in range(_TRIAL_STATES):
        stratum = fit.strata[trial % len(fit.strata)]
        conditions = stratum.slopes.conditions
        demands = (
            conditions.solution.point.demands + 0.2 * conditions.unit_demands * conditions.level
        )
        sites = random.integers(len(demands), size=_TRIAL_LEAKS)
        np.add.at(demands, sites, fit.demand * _TRIAL_SHARE / _TRIAL_LEAKS)
        with suppress(NoSolutionError):
            solution = simulator.solve(replace(conditions.solution.point, demands=demands))
            slopes = Slopes(conditions._replace(solution=solution), fit.samples.rows)
            strata.append(replace(stratum, slopes=slopes))
    return strata


def _whitening(fit: Fit, stratum: Stratum) -> Floats:
    root = regular_root(fit.scatter.of_one_free_sample(stratum.slopes))
    return np.asarray(solve_triangular(root, np.eye(len(root)), lower=True))


def _largest_eigenvalues(gram: Floats, least_root: float, most: int) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(gram)
    kept = np.flatnonzero(values > least_root**2)[::-1][:most]
    return values[kept], vectors[:, kept]


def _main_axes(matrix: Floats, least: float, most: int) -> Floats:
    """The right singular vectors whose singular values exceed `least`."""
    if matrix.shape[1] <= matrix.shape[0]:
        return _largest_eigenvalues(matrix.T @ matrix, least, most)[1]
    values, vectors = _largest_eigenvalues(matrix @ matrix.T, least, most)
    return matrix.T @ vectors / np.sqrt(values)
