"""Sensitivities and decoupled residuals for some junctions, within a bound on their length."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from sympy import Expr, Symbol

from analytic import LoopForm
from analytic.decoupling import DecoupledResiduals, LoopEquations
from analytic.multilinear import TooManyTermsError
from numeric.derive.isolability import MOST_TERMS_WRITTEN
from pipework import Sensors
from structural.linkings_rank import generic_rank

# Judgements that keep a run to seconds: the terms of all sensitivities together, where one that
# is too long counts as the longest allowed; and the loops that the residuals are written for.
_MOST_TERMS_IN_ALL = 40_000
MOST_LOOPS_IN_RESIDUALS = 30


@dataclass(frozen=True)
class Formulas:
    #: By junction, then by the sensor's name. None for one that is too long.
    sensitivities: dict[str, dict[str, Expr | None]] = field(default_factory=dict)
    residuals: dict[str, DecoupledResiduals] = field(default_factory=dict)
    #: The sums of demands that the residuals use.
    definitions: dict[Symbol, Expr] = field(default_factory=dict)


def formulas_for(form: LoopForm, sensors: Sensors, junctions: Sequence[str]) -> Formulas:
    if not junctions:
        return Formulas()
    sensitivities = _sensitivities(form, sensors, junctions)
    if form.loop_count > MOST_LOOPS_IN_RESIDUALS:
        return Formulas(sensitivities)
    without_loss = _valves_without_loss(form)
    equations = LoopEquations(form, without_loss)
    residuals = {}
    for junction in junctions:
        sensor = _decoupling(form, sensors, junction, without_loss)
        residuals[junction] = equations.decoupled(sensors, junction, sensor)
    used: set[Symbol] = set()
    for each in residuals.values():
        used = used.union(*(e.free_symbols for e in (*each.residuals.values(), *each.equations)))
    definitions = {name: total for name, total in equations.definitions.items() if name in used}
    return Formulas(sensitivities, residuals, definitions)


def _sensitivities(
    form: LoopForm, sensors: Sensors, junctions: Sequence[str]
) -> dict[str, dict[str, Expr | None]]:
    found: dict[str, dict[str, Expr | None]] = {}
    spent = 0
    for junction in junctions:
        found[junction] = dict.fromkeys(sensors.names)
        every_sensor = form._bordered(sensors, [junction])
        for sensor, name in enumerate(sensors.names):
            if spent > _MOST_TERMS_IN_ALL:
                break
            bordered = every_sensor.only([sensor], [0]).coupled()
            try:
                numerator, denominator = bordered.quotient()
            except TooManyTermsError:
                spent += MOST_TERMS_WRITTEN
                continue
            terms = len(numerator.terms) + len(denominator.terms)
            spent += min(terms, MOST_TERMS_WRITTEN)
            if terms <= MOST_TERMS_WRITTEN:
                found[junction][name] = numerator.over(denominator, bordered.slopes)
    return found


def _valves_without_loss(form: LoopForm) -> list[str]:
    """The lossless valves, or none if a flow is then undetermined, as between two in parallel."""
    lossless = form._lossless_valves
    vanishing = {None, *(form.slopes[id] for id in lossless)}
    has_loss = np.array([branch.slope not in vanishing for branch in form._branches])
    rank = generic_rank(form._head_loops * has_loss, form._flow_loops)
    return lossless if rank == form.loop_count else []


def _decoupling(
    form: LoopForm, sensors: Sensors, junction: str, without_loss: Sequence[str]
) -> int | None:
    """The last pressure sensor that sees the leak, as in the paper, or else the last such meter."""
    bordered = form._bordered(sensors, [junction])
    vanishing = {form.slopes[id] for id in without_loss}
    has_loss = np.array([slope not in vanishing for slope in bordered.slopes])
    pressures = len(sensors.pressure)
    for sensor in [*reversed(range(pressures)), *reversed(range(pressures, len(sensors)))]:
        part = bordered.only([sensor], [0])
        if generic_rank(part.left * has_loss, part.right) > part.loops:
            return sensor
    return None
