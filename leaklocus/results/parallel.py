"""The result of `leaklocus parallel`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import PlottedResult
from leaklocus.results.wording import worded
from numeric.detection.noise import Noise
from numeric.parallel import ParallelModel
from numeric.parallel.confusion import curves
from numeric.parallel.diagnosis import Diagnosis, LeakFreeStates, TooFewStatesForLeakLaw
from numeric.parallel.fitting import LEAST_SCALE, RISK
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.units import LITRE, rounded
from pipework.notices import Notice
from pipework.phrases import counted, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHY_NEVER_ISOLABLE = {
    "identical": "they follow the same law, so each gives the same position in every state.",
    "linear": "they are linear, so each gives the same position in every state. Only a leak law "
    "with an exponent other than 1 separates them: see --elevation.",
}
# A separation of so many standard deviations is what the plausibility test needs.
_CLEAR_SEPARATION = 3.0
# Decimals shown on a screen, so that rounding error prints as 0.
_MISFIT_DECIMALS = 9
_RATE_DECIMALS = 12
# The table's first columns describe the fit, and the others the sensitivities.
_FIT_COLUMNS = ("pipe", "plausible", "first position", "fitted position", "misfit")


@dataclass(frozen=True)
class UnusedScenario(Notice):
    """The pipes' file describes a leak to simulate, but readings were given."""


@worded.register
def _unused_scenario(notice: UnusedScenario) -> str:
    return "The [leak] and [[state]] tables are not used, since there are readings."


@worded.register
def _too_few_states(notice: TooFewStatesForLeakLaw) -> str:
    return "A leak law tells pipes apart only from three states, or two with its exponent."


@worded.register
def _leak_free_states(notice: LeakFreeStates) -> str:
    numbers = [str(number) for number in notice.numbers]
    return f"No water is lost in state {listed(numbers)}, which gives no position."


@dataclass(frozen=True, repr=False, eq=False)
class ParallelReport(PlottedResult):
    """Which of several parallel pipes may leak, as `parallel` returns it.

    Attributes
    ----------
    name
        The file's.
    pipes
        Their names. By default, their numbers from 1.
    model
        Their formulas, compiled.
    states
        A row for each: h_in and h_out in m, then q_in and q_out in m³/s.
    noise
        The standard deviations that were stated, or else the nominal ones: `head` in m, `flow` in
        m³/s, and `flow_share` of a reading.
    diagnosis
        The positions and fits. None if no leak shows.
    flow_unit, flow_size
        The unit of flows in the table and the figure, and its size in m³/s.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> from analytic import Law
    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> found = leaklocus.parallel(laws, [(5, 1, 20.2227468818, 18.7693515604)])
    >>> found.plausible, round(found.diagnosis.fits[0].position, 3)
    (['1', '2', '3'], 0.65)
    """

    name: str
    pipes: Sequence[str]
    model: ParallelModel
    states: Floats
    noise: Noise
    diagnosis: Diagnosis | None
    flow_unit: str
    flow_size: float
    warnings: Sequence[str] = ()

    @property
    def plausible(self) -> list[str]:
        """The pipes that may hold the leak. With no states, that is all of them."""
        if not self.diagnosis:
            return [] if len(self.states) else list(self.pipes)
        verdicts = zip(self.pipes, self.diagnosis.plausible, strict=True)
        return [name for name, is_plausible in verdicts if is_plausible]

    def plot(self) -> "Figure":
        """Draw the wrong pipes' flow residuals and confusion flows, and each state's positions.

        Returns
        -------
        matplotlib.figure.Figure
            It displays in a notebook, and needs no screen.

        Raises
        ------
        InputError
            If there is no state that one leak explains.

        Examples
        --------
        >>> import leaklocus
        >>> from analytic import Law
        >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
        >>> found = leaklocus.parallel(laws, [(5, 1, 20.2227468818, 18.7693515604)])
        >>> figure = found.plot()
        """
        from leaklocus.render.curves import draw_curves

        diagnosis = self.diagnosis
        if not diagnosis or diagnosis.first_state is None:
            raise InputError("There are no curves to draw without a state that one leak explains.")
        drawn = curves(self.model, diagnosis.supposed, diagnosis.first_state, self.states)
        return draw_curves(self.pipes, diagnosis, drawn, self.flow_unit, self.flow_size)

    def _payload(self) -> dict[str, Any]:
        return {
            "pipes": [self._pipe_payload(pipe) for pipe in range(len(self.pipes))],
            "states": [_state_payload(*state) for state in self.states.tolist()],
            "supposed": self.pipes[self.diagnosis.supposed] if self.diagnosis else None,
            "never_isolable": [
                {"pipes": names, "reason": reason} for names, reason in self._never_isolable()
            ],
            "next_state": self._next_state_payload(),
            "noise": self._noise_payload(),
        }

    def _pipe_payload(self, pipe: int) -> dict[str, Any]:
        diagnosis = self.diagnosis
        fit = diagnosis.fits[pipe] if diagnosis else None
        by_inflow, by_drop, slope = diagnosis.sensitivities[pipe] if diagnosis else [np.nan] * 3
        return {
            "name": self.pipes[pipe],
            "position": diagnosis.positions[pipe, 0] if diagnosis else None,
            "plausible": self.pipes[pipe] in self.plausible,
            "positions": diagnosis.positions[pipe] if diagnosis else [None] * len(self.states),
            "fitted_position": fit.position if fit else None,
            "misfit": fit.misfit if fit else None,
            "leak_exponent": fit.exponent if fit else None,
            "residual_per_inflow": by_inflow,
            "residual_per_drop_lps_per_m": by_drop / LITRE,
            "confusion_slope_lps_per_m": slope / LITRE,
        }

    def _next_state_payload(self) -> dict[str, float] | None:
        advice = self.diagnosis.next_state if self.diagnosis else None
        if advice is None:
            return None
        return {"h_in_m": advice.h_in, "h_out_m": advice.h_out, "separation": advice.separation}

    def _noise_payload(self) -> dict[str, Any]:
        scale = self.diagnosis.scale if self.diagnosis else None
        return {
            "pressure_m": self.noise.head * (scale or 1),
            "flow_lps": self.noise.flow / LITRE,
            "flow_share": self.noise.flow_share * (scale or 1),
            "estimated": scale is not None,
        }

    def _never_isolable(self) -> list[tuple[list[str], str]]:
        """The names in each group that no state tells apart, and the reason."""
        groups = []
        for group, reason in self.model.indistinguishable_groups():
            groups.append(([self.pipes[pipe] for pipe in group], reason))
        return groups

    def _table(self) -> Table:
        per_metre = f"({self.flow_unit} per m)"
        rate_columns = ["by inflow", f"by drop {per_metre}", f"confusion slope {per_metre}"]
        rows = [self._table_row(pipe) for pipe in range(len(self.pipes))]
        return Table([*_FIT_COLUMNS, *rate_columns], rows)

    def _table_row(self, pipe: int) -> list[Any]:
        entry = self._pipe_payload(pipe)
        numbers = [
            entry["position"],
            entry["fitted_position"],
            entry["misfit"],
            entry["residual_per_inflow"],
            entry["residual_per_drop_lps_per_m"] * LITRE / self.flow_size,
            entry["confusion_slope_lps_per_m"] * LITRE / self.flow_size,
        ]
        cells = [None if number is None else float(number) for number in numbers]
        return [entry["name"], entry["plausible"], *cells]

    def _summary(self, full: bool) -> list[Block]:
        sizes = f"{counted(len(self.pipes), 'pipe')}, {counted(len(self.states), 'state')}"
        blocks: list[Block] = [Heading(f"{self.name}: {sizes}"), self._verdict()]
        if self.diagnosis:
            blocks += self._fit_blocks(self.diagnosis)
            blocks += self._sensitivity_blocks(self.diagnosis)
            blocks += self._next_state_blocks(self.diagnosis)
        reasons = [
            f"Pipes {listed(names, most=40)}: {_WHY_NEVER_ISOLABLE[reason]}"
            for names, reason in self._never_isolable()
        ]
        if reasons:
            blocks += [Heading("Never told apart by their head losses"), Bullets(reasons)]
        return blocks

    def _verdict(self) -> str:
        if not len(self.states):
            return "No states to judge. Give readings, or [leak] and [[state]] tables to simulate."
        if not self.diagnosis:
            return "No leak shows: no more water enters than leaves."
        names = self.plausible
        if not names:
            return (
                "One leak in one pipe does not explain these states. Check the laws, the noise, "
                f"and that flows without a unit are in {self.flow_unit}."
            )
        if len(names) == 1:
            return self._isolated_verdict(self.diagnosis, names[0])
        verdict = f"The leak may be in pipe {listed(names, most=12, last='or')}."
        if len(self.states) == 1:
            verdict += " One state never tells which."
        return verdict

    def _isolated_verdict(self, diagnosis: Diagnosis, name: str) -> str:
        fit = diagnosis.fits[self.pipes.index(name)]
        position = f"{fit.position:.4g}"
        if diagnosis.scale != LEAST_SCALE:
            position += f" ± {fit.error * (diagnosis.scale or 1):.1g}"
        verdict = f"The leak is in pipe {name}, at {position} of its length from the inlet."
        if fit.exponent:
            verdict += f" It grows as the pressure to the power {fit.exponent:.3g}."
        return verdict

    def _fit_blocks(self, diagnosis: Diagnosis) -> list[Block]:
        rows = []
        for row in self._table().rows:
            *cells, misfit = row[: len(_FIT_COLUMNS)]
            rows.append([*cells, round(misfit, _MISFIT_DECIMALS)])
        return [Heading("Fits"), Table(_FIT_COLUMNS, rows), self._noise_sentences(diagnosis)]

    def _sensitivity_blocks(self, diagnosis: Diagnosis) -> list[Block]:
        table = self._table()
        rows = []
        for row in table.rows:
            rates = row[len(_FIT_COLUMNS) :]
            if np.isfinite(rates[0]):
                rows.append([row[0], *np.round(rates, _RATE_DECIMALS).tolist()])
        if not rows:
            return []
        supposed = self.pipes[diagnosis.supposed]
        return [
            Heading(f"How each wrong pipe's flow residual changes, if pipe {supposed} leaks"),
            Table(["pipe", *table.columns[len(_FIT_COLUMNS) :]], rows),
        ]

    def _next_state_blocks(self, diagnosis: Diagnosis) -> list[Block]:
        advice = diagnosis.next_state
        if advice:
            text = (
                f"Set h_in to {advice.h_in:.4g} m and h_out to {advice.h_out:.4g} m. With "
                f"{self._noise_amounts()}, that parts the closest two pipes by "
                f"{advice.separation:.2g} standard deviations."
            )
            if advice.separation < _CLEAR_SEPARATION:
                text += " That is too little for one reading: average many, or widen --head-range."
        elif len(self.plausible) > 1 and not self._never_isolable():
            text = "No heads in the range tried part these pipes. Give --head-range or --elevation."
        else:
            return []
        return [Heading("Next state"), text]

    def _noise_sentences(self, diagnosis: Diagnosis) -> str:
        if diagnosis.scale is None:
            text = f"Noise: {self._noise_amounts()}."
        elif diagnosis.scale == LEAST_SCALE:
            text = "The best fit is exact, so the readings are taken as free of noise."
        else:
            text = f"Noise, estimated from the best fit: {self._noise_amounts(diagnosis.scale)}."
        if diagnosis.scale is not None:
            text += f" Misfits are χ² at {self._noise_amounts()}."
        return f"{text} A pipe is ruled out at the {RISK:.0%} level."

    def _noise_amounts(self, scale: float = 1.0) -> str:
        if self.noise.flow:
            on_flows = f"{rounded(self.noise.flow / self.flow_size, 2)} {self.flow_unit}"
        else:
            on_flows = f"{rounded(100 * self.noise.flow_share * scale, 2)}%"
        return f"{rounded(self.noise.head * scale, 2)} m on heads and {on_flows} on flows"


def _state_payload(h_in: float, h_out: float, q_in: float, q_out: float) -> dict[str, float]:
    return {"h_in_m": h_in, "h_out_m": h_out, "q_in_lps": q_in / LITRE, "q_out_lps": q_out / LITRE}
