"""The result of `derive`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from sympy import Expr, Symbol

from analytic import LoopForm
from analytic.decoupling import DecoupledResiduals
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results import derivation_document as document
from leaklocus.results import derivation_parts as parts
from leaklocus.results import derivation_wording as wording
from leaklocus.results.base import DATA_FORMATS, Result
from leaklocus.results.formula_text import readable
from numeric.derive.isolability import PairVerdict
from numeric.derive.study import Derived, Pair
from pipework import Network
from pipework.model.units import show_time
from pipework.phrases import counted

# With no more junctions than this, a screen shows their formulas: a judgement of what fits.
_MOST_LEAKS_IN_DETAIL = 3


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Result):
    """Formulas in a network's slopes, and verdicts on pairs of leaks, as `derive` returns them.

    Formulas are in m and m³/s. It also saves as .tex, and a notebook typesets it.

    Attributes
    ----------
    network
        The network.
    time
        The operating point, in seconds from the model's start.
    pair
        The two junctions that `isolable`, `condition` and `witness` are about, or None.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> leaklocus.derive("two-node", "n1,n2").sensitivities["n2"]["pressure:n1"]
    -R_p1*R_p3/(R_p1 + R_p2 + R_p3)
    """

    formats: ClassVar[tuple[str, ...]] = (*DATA_FORMATS, ".tex")

    network: Network
    time: int
    pair: Pair | None
    warnings: tuple[str, ...]
    _derived: Derived

    @property
    def loop_form(self) -> LoopForm | None:
        """It has the slopes' symbols, and gives any other sensitivity. None if there is none."""
        return self._derived.form

    @property
    def slopes(self) -> dict[Symbol, float]:
        """The value of each slope at the operating point, in m per m³/s."""
        return self._derived.slopes

    @property
    def sensitivities(self) -> dict[str, dict[str, Expr | None]]:
        """By junction and then sensor, in m or m³/s per m³/s. None where it is too long."""
        return self._derived.formulas.sensitivities

    @property
    def residuals(self) -> dict[str, DecoupledResiduals]:
        """By junction: `decoupling_sensor`, `residuals` by sensor, `unknowns` and `equations`."""
        return self._derived.formulas.residuals

    @property
    def definitions(self) -> dict[Symbol, Expr]:
        """The sums of demands that the residuals are written in."""
        return self._derived.formulas.definitions

    @property
    def isolable(self) -> str | None:
        """`never`, `generically`, `always` or `unknown`. None without a pair."""
        return self._verdict.isolable if self._verdict else None

    @property
    def condition(self) -> Expr | None:
        """Zero just where the pair is confused. None if it is too large to write."""
        return self._verdict.condition if self._verdict else None

    @property
    def witness(self) -> dict[Symbol, float]:
        """For `generically`, slopes at which the condition is zero, in m per m³/s."""
        return dict(self._verdict.witness) if self._verdict else {}

    @property
    def _verdict(self) -> PairVerdict | None:
        return self._derived.verdicts[self.pair] if self.pair else None

    @property
    def _has_all_pairs(self) -> bool:
        return self.pair is None and bool(self._derived.verdicts)

    def _payload(self) -> dict[str, Any]:
        form = self.loop_form
        links = form.slopes if form else {}
        outlets = form.outlet_slopes if form else {}
        payload: dict[str, Any] = {
            "network": self.network.name,
            "time_s": self.time,
            "sensors": self._derived.sensors.names,
            "loops": form.loop_count if form else None,
            "symbols": {id: symbol.name for id, symbol in links.items()},
            "outlet_symbols": {id: symbol.name for id, symbol in outlets.items()},
            "slopes_m_per_m3s": {id: self.slopes[symbol] for id, symbol in links.items()},
            "outlet_slopes_m_per_m3s": {id: self.slopes[each] for id, each in outlets.items()},
        }
        if self._verdict:
            payload |= {
                "pair": self.pair,
                "isolable": self.isolable,
                "reason": wording.reason(self._verdict),
                "condition": _text(self.condition),
                "witness": self._witness_of(links),
                "outlet_witness": self._witness_of(outlets),
            }
        if self._has_all_pairs:
            payload["pair_counts"] = parts.pair_counts(self._derived)
            payload["pairs"] = [
                {"pair": pair, "isolable": verdict.isolable}
                for pair, verdict in self._derived.verdicts.items()
            ]
        payload["formulas"] = [self._formulas_of(junction) for junction in self.sensitivities]
        payload["definitions"] = {name.name: readable(e) for name, e in self.definitions.items()}
        return payload

    def _witness_of(self, symbols: Mapping[str, Symbol]) -> dict[str, float] | None:
        witness = self.witness
        return {id: witness[symbol] for id, symbol in symbols.items()} if witness else None

    def _formulas_of(self, junction: str) -> dict[str, Any]:
        by_sensor = self.sensitivities[junction]
        data: dict[str, Any] = {
            "junction": junction,
            "sensitivities": {name: _text(formula) for name, formula in by_sensor.items()},
            "decoupled": None,
        }
        if decoupled := self.residuals.get(junction):
            data["decoupled"] = {
                "sensor": decoupled.decoupling_sensor,
                "residuals": {name: readable(each) for name, each in decoupled.residuals.items()},
                "unknowns": [unknown.name for unknown in decoupled.unknowns],
                "equations": [readable(equation) for equation in decoupled.equations],
            }
        return data

    def _table(self) -> Table:
        if verdicts := self._derived.verdicts:
            rows = [[*pair, v.isolable, wording.reason(v)] for pair, v in verdicts.items()]
            return Table(["junction", "other junction", "isolable", "reason"], rows)
        formulas = [
            [junction, name, _text(formula)]
            for junction, by_sensor in self.sensitivities.items()
            for name, formula in by_sensor.items()
        ]
        return Table(["junction", "sensor", "sensitivity"], formulas)

    def _parts(self, full: bool) -> list[document.Part]:
        form = self.loop_form
        loops = f"{counted(form.loop_count, 'loop')}, " if form else ""
        title = f"{self.network.name} at {show_time(self.time)}: {loops}{self._derived.sensors}"
        found: list[document.Part] = [Heading(title), wording.SLOPES]
        if form and form.outlet_slopes:
            found.append(wording.OUTLET_SLOPES)
        if self.pair:
            found += parts.pair_parts(self._derived, self.pair, self.network.units, full)
        if self._has_all_pairs:
            found += self._all_pairs_parts(full)
        if len(self.sensitivities) > _MOST_LEAKS_IN_DETAIL and not full:
            found += [
                Heading("Formulas derived"),
                parts.overview(self._derived),
                *parts.left_out(self._derived),
                "For a junction's, add --leak ID. For all: --json, -o FILE.md or -o FILE.tex.",
            ]
        elif self.sensitivities:
            found += parts.formula_parts(self._derived)
        return found

    def _all_pairs_parts(self, full: bool) -> list[document.Part]:
        counts = parts.pair_counts(self._derived)
        verdicts = self._derived.verdicts
        rows = [[*pair, verdict.isolable] for pair, verdict in verdicts.items()]
        each_pair = Table(["junction", "other junction", "isolable"], rows)
        return [
            Heading(f"{counted(len(verdicts), 'pair')} of junctions"),
            Table(["isolable", "pairs"], list(counts.items())),
            each_pair if full else "For each pair's verdict, add --json or -o FILE.csv.",
        ]

    def _summary(self, full: bool) -> list[Block]:
        return document.as_blocks(self._parts(full))

    def _text_file(self, suffix: str) -> str:
        writers = {".md": document.as_markdown, ".tex": document.as_latex}
        if suffix in writers:
            return writers[suffix]([*self._parts(full=True), *self._warning_blocks()])
        return super()._text_file(suffix)

    def _repr_html_(self) -> None:  # type: ignore[override]
        """A notebook would prefer HTML to Markdown, in which it typesets the formulas."""

    def _repr_markdown_(self) -> str:
        return document.as_markdown([*self._parts(full=False), *self._warning_blocks()])


def _text(formula: Expr | None) -> str | None:
    return None if formula is None else readable(formula)
