"""The result of `leaklocus parallel`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import PlottedResult
from numeric.parallel import ParallelModel
from numeric.parallel.confusion import curves
from numeric.parallel.diagnosis import Diagnosis
from numeric.parallel.fitting import LEAST_SCALE, RISK, Noise
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.units import LITRE, rounded
from pipework.phrases import counted, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHY_TWINS = {
    "identical": "they follow the same law, so each gives the same position in every state.",
    "linear": "they are linear, so each gives the same position in every state. Only a leak law "
    "with an exponent other than 1 separates them: see --elevation.",
}
# A separation of so many standard deviations is what the plausibility test needs.
_CLEAR = 3.0


@dataclass(frozen=True, repr=False, eq=False)
class ParallelReport(PlottedResult):
    """`states` has a row of h_in, h_out, q_in, q_out in SI. `diagnosis` is None with no leak."""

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
        return [
            name for name, fits in zip(self.pipes, self.diagnosis.plausible, strict=True) if fits
        ]

    def _payload(self) -> dict[str, Any]:
        found, noise = self.diagnosis, self.noise
        advice = found.next_state if found else None
        scale = found.scale if found else None
        return {
            "pipes": [self._pipe_payload(pipe) for pipe in range(len(self.pipes))],
            "states": [
                {"h_in_m": a, "h_out_m": b, "q_in_lps": c / LITRE, "q_out_lps": d / LITRE}
                for a, b, c, d in self.states.tolist()
            ],
            "supposed": self.pipes[found.supposed] if found else None,
            "never_isolable": [
                {"pipes": [self.pipes[pipe] for pipe in group], "reason": reason}
                for group, reason in self.model.twins()
            ],
            "next_state": advice
            and {"h_in_m": advice.h_in, "h_out_m": advice.h_out, "separation": advice.separation},
            "noise": {
                "pressure_m": noise.head * (scale or 1),
                "flow_lps": noise.flow / LITRE,
                "flow_share": noise.flow_share * (scale or 1),
                "estimated": scale is not None,
            },
        }

    def _pipe_payload(self, pipe: int) -> dict[str, Any]:
        found, name = self.diagnosis, self.pipes[pipe]
        fit = found.fits[pipe] if found else None
        by_inflow, by_drop, slope = found.sensitivities[pipe] if found else [np.nan] * 3
        return {
            "name": name,
            "position": found and found.positions[pipe, 0],
            "plausible": name in self.plausible,
            "positions": found.positions[pipe] if found else [None] * len(self.states),
            "fitted_position": fit and fit.position,
            "misfit": fit and fit.misfit,
            "leak_exponent": fit and fit.exponent,
            "residual_per_inflow": by_inflow,
            "residual_per_drop_lps_per_m": by_drop / LITRE,
            "confusion_slope_lps_per_m": slope / LITRE,
        }

    def _table(self) -> Table:
        per_metre, rows = f"({self.flow_unit} per m)", []
        for row in map(self._pipe_payload, range(len(self.pipes))):
            rates = row["residual_per_drop_lps_per_m"], row["confusion_slope_lps_per_m"]
            cells = [
                row[key] for key in ("name", "plausible", "position", "fitted_position", "misfit")
            ]
            cells += [
                row["residual_per_inflow"],
                *(rate * LITRE / self.flow_size for rate in rates),
            ]
            rows.append([float(cell) if isinstance(cell, float) else cell for cell in cells])
        fits = ["pipe", "plausible", "first position", "fitted position", "misfit"]
        rates_named = ["by inflow", f"by drop {per_metre}", f"confusion slope {per_metre}"]
        return Table(fits + rates_named, rows)

    def _summary(self, full: bool) -> list[Block]:
        sizes = f"{counted(len(self.pipes), 'pipe')}, {counted(len(self.states), 'state')}"
        blocks: list[Block] = [Heading(f"{self.name}: {sizes}"), self._verdict()]
        if found := self.diagnosis:
            table = self._table()
            fits = [[*row[:4], round(row[4], 9)] for row in table.rows]
            blocks += [Heading("Fits"), Table(table.columns[:5], fits), self._noise_text(found)]
            rates = [
                [row[0], *np.round(row[5:], 12).tolist()]
                for row in table.rows
                if np.isfinite(row[5])
            ]
            if rates:
                blocks += [
                    Heading(
                        "How each wrong pipe's flow residual changes, if pipe "
                        f"{self.pipes[found.supposed]} leaks"
                    ),
                    Table([table.columns[0], *table.columns[5:]], rates),
                ]
            blocks += self._advice(found)
        if twins := self.model.twins():
            reasons = [
                f"Pipes {listed([self.pipes[p] for p in group], 40)}: {_WHY_TWINS[why]}"
                for group, why in twins
            ]
            blocks += [Heading("Never told apart by their head losses"), Bullets(reasons)]
        return blocks

    def _verdict(self) -> str:
        found, names = self.diagnosis, self.plausible
        if not len(self.states):
            return "No states to judge. Give readings, or [leak] and [[state]] tables to simulate."
        if not found:
            return "No leak shows: no more water enters than leaves."
        if not names:
            return (
                "One leak in one pipe does not explain these states. Check the laws, the noise, "
                f"and that flows without a unit are in {self.flow_unit}."
            )
        if len(names) == 1:
            fit = found.fits[self.pipes.index(names[0])]
            law = (
                f" It grows as the pressure to the power {fit.exponent:.3g}."
                if fit.exponent
                else ""
            )
            error = "" if found.scale == LEAST_SCALE else f" ± {fit.error * (found.scale or 1):.1g}"
            return (
                f"The leak is in pipe {names[0]}, at {fit.position:.4g}{error} of its length "
                f"from the inlet.{law}"
            )
        why = " One state never tells which." if len(self.states) == 1 else ""
        return f"The leak may be in pipe {listed(names, 12, 'or')}.{why}"

    def _noise_text(self, found: Diagnosis) -> str:
        if found.scale is None:
            source = f"Noise: {self._amounts(1)}."
        elif found.scale == LEAST_SCALE:
            source = "The best fit is exact, so the readings are taken as free of noise."
        else:
            source = f"Noise, estimated from the best fit: {self._amounts(found.scale)}."
        nominal = "" if found.scale is None else f" Misfits are χ² at {self._amounts(1)}."
        return f"{source}{nominal} A pipe is ruled out at the {RISK:.0%} level."

    def _amounts(self, scale: float) -> str:
        noise = self.noise
        share, fixed = 100 * noise.flow_share * scale, noise.flow / self.flow_size
        flow = f"{rounded(fixed, 2)} {self.flow_unit}" if fixed else f"{rounded(share, 2)}%"
        return f"{rounded(noise.head * scale, 2)} m on heads and {flow} on flows"

    def _advice(self, found: Diagnosis) -> list[Block]:
        if not (advice := found.next_state):
            is_stuck = len(self.plausible) > 1 and not self.model.twins()
            text = "No heads in the range tried part these pipes. Give --head-range or --elevation."
            return [Heading("Next state"), text] if is_stuck else []
        weak = " That is too little for one reading: average many, or widen --head-range."
        return [
            Heading("Next state"),
            f"Set h_in to {advice.h_in:.4g} m and h_out to {advice.h_out:.4g} m. With "
            f"{self._amounts(1)}, that parts the closest two pipes by {advice.separation:.2g} "
            f"standard deviations.{weak if advice.separation < _CLEAR else ''}",
        ]

    def plot(self) -> "Figure":
        """Flow residuals, confusion flows and positions. Raises InputError if no leak fits."""
        from leaklocus.render.curves import draw_curves

        found = self.diagnosis
        if not found or found.first_state is None:
            raise InputError("There are no curves to draw without a state that one leak explains.")
        drawn = curves(self.model, found.supposed, found.first_state, self.states)
        return draw_curves(self.pipes, found, drawn, self.flow_unit, self.flow_size)
