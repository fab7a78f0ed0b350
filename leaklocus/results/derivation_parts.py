"""The formulas of `derive`, set out for people."""

from collections import Counter
from collections.abc import Mapping

from sympy import Determinant, Expr, S, Symbol, count_ops

from analytic.decoupling import DecoupledResiduals
from analytic.symbols import labelled
from leaklocus.render.blocks import Heading, Table
from leaklocus.results import derivation_wording as wording
from leaklocus.results.derivation_document import Equation, Part
from leaklocus.results.formula_text import Abbreviations
from numeric.derive.formulas import MOST_LOOPS_IN_RESIDUALS
from numeric.derive.isolability import PairVerdict
from numeric.derive.study import Derived, Pair
from pipework import Units
from pipework.phrases import counted, listed

VERDICTS = ("never", "generically", "always", "unknown")
# Judgements of what fits a screen: a condition's operations, and the rows of a witness.
_LONGEST_ON_SCREEN = 400
_MOST_ROWS_ON_SCREEN = 12
# A witness starts from the network's slopes to four digits, so a smaller change is rounding.
_ROUNDING = 1e-3


def pair_parts(derived: Derived, pair: Pair, units: Units, full: bool) -> list[Part]:
    verdict = derived.verdicts[pair]
    parts: list[Part] = [Heading(wording.verdict_sentence(pair, verdict)), wording.reason(verdict)]
    if verdict.isolable != "never" and verdict.condition is not None:
        parts += _condition_parts(verdict, full)
    if verdict.witness:
        parts += _witness_parts(derived, verdict, units, full)
    return parts


def _condition_parts(verdict: PairVerdict, full: bool) -> list[Part]:
    assert verdict.condition is not None
    if verdict.condition.has(Determinant):
        return ["The condition is too long to expand. The JSON gives it in determinants."]
    abbreviations = Abbreviations()
    condition = abbreviations.shortened(verdict.condition)
    if not full and count_ops(condition) > _LONGEST_ON_SCREEN:
        return ["The condition is long. For it, add --json, -o FILE.md or -o FILE.tex."]
    title = "They would be confused only if" if verdict.isolable == "always" else "Confused if"
    return [Heading(title), Equation(condition, S.Zero), *_where(abbreviations.definitions)]


def _witness_parts(derived: Derived, verdict: PairVerdict, units: Units, full: bool) -> list[Part]:
    scale = units.size("flow") / units.size("length")
    rows = [
        [symbol.name, scale * derived.slopes[symbol], scale * slope]
        for symbol, slope in verdict.witness.items()
        if abs(slope - derived.slopes[symbol]) > _ROUNDING * slope
    ]
    shown = rows if full else rows[:_MOST_ROWS_ON_SCREEN]
    note = "Every other slope is the network's own. The JSON has them all, with every digit."
    if len(shown) < len(rows):
        note = f"{len(rows) - len(shown):,} more differ. For them all, add --json."
    return [
        Heading(f"Slopes that confuse them, in {units.label('length')} per {units.label('flow')}"),
        Table(["slope", "now", "witness"], shown),
        note,
    ]


def pair_counts(derived: Derived) -> dict[str, int]:
    found = Counter(str(verdict.isolable) for verdict in derived.verdicts.values())
    return {verdict: found[verdict] for verdict in VERDICTS}


def overview(derived: Derived) -> Table:
    """A row for each junction that has formulas."""
    rows = []
    for junction, by_sensor in derived.formulas.sensitivities.items():
        written = sum(formula is not None for formula in by_sensor.values())
        decoupled = derived.formulas.residuals.get(junction)
        sensor = decoupled.decoupling_sensor if decoupled else None
        rows.append([junction, f"{written} of {len(by_sensor)}", sensor, _form_of(decoupled)])
    return Table(["leak at", "sensitivities", "decoupled by", "residuals"], rows)


def left_out(derived: Derived) -> list[Part]:
    """Why the overview has gaps, if it has."""
    by_junction = derived.formulas.sensitivities.values()
    notes: list[Part] = []
    if any(formula is None for by_sensor in by_junction for formula in by_sensor.values()):
        notes.append("Sensitivities with too many terms to write out are left out.")
    if not derived.formulas.residuals:
        notes.append(f"Residuals are written for up to {MOST_LOOPS_IN_RESIDUALS} loops.")
    return notes


def _form_of(decoupled: DecoupledResiduals | None) -> str | None:
    if decoupled is None or not decoupled.residuals:
        return None
    return counted(len(decoupled.equations), "equation") if decoupled.equations else "explicit"


def formula_parts(derived: Derived) -> list[Part]:
    formulas = derived.formulas
    abbreviations = Abbreviations()
    parts: list[Part] = []
    for junction, by_sensor in formulas.sensitivities.items():
        parts.append(Heading(f"A leak at {junction}"))
        for name, formula in by_sensor.items():
            if formula is None:
                parts.append(f"The sensitivity of {name} is too long to write out.")
            else:
                change = labelled("dh" if _is_pressure(name) else "dy", _place(name))
                left = change / labelled("df", junction)
                parts.append(Equation(left, abbreviations.shortened(formula)))
        if junction in formulas.residuals:
            parts += _residual_parts(formulas.residuals[junction])
    parts += [Heading("Notation"), wording.READINGS]
    if formulas.residuals:
        parts.append(wording.RESIDUALS)
        if derived.form and (derived.form.outlet_slopes or _has_devices(derived)):
            parts.append(wording.DEVICES)
    return parts + left_out(derived) + _where(abbreviations.definitions | formulas.definitions)


def _has_devices(derived: Derived) -> bool:
    return derived.form is not None and not derived.form.network.columns.is_pipe.all()


def _residual_parts(decoupled: DecoupledResiduals) -> list[Part]:
    sensor = decoupled.decoupling_sensor
    if not decoupled.residuals:
        return ["A residual that is decoupled from this leak needs a second sensor."]
    parts: list[Part] = [f"Decoupled by {sensor}:" if sensor else "No sensor sees this leak:"]
    for name, residual in decoupled.residuals.items():
        reading = "h" if _is_pressure(name) else "y"
        parts.append(Equation(labelled("r", reading + _place(name)), residual))
    if decoupled.equations:
        names = [unknown.name for unknown in decoupled.unknowns]
        parts.append(f"with {listed(names, most=len(names))} from")
        parts += [Equation(S.Zero, equation) for equation in decoupled.equations]
    return parts


def _is_pressure(sensor: str) -> bool:
    return sensor.startswith("pressure:")


def _place(sensor: str) -> str:
    return sensor.partition(":")[2]


def _where(definitions: Mapping[Symbol, Expr]) -> list[Part]:
    equations = [Equation(name, meaning) for name, meaning in definitions.items()]
    return ["where", *equations] if equations else []
