"""The result of `evaluate`."""

from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.assumptions import assumptions_payload, describe
from leaklocus.results.base import Result
from leaklocus.results.span import span_payload, span_text, span_warnings
from leaklocus.results.wording import sentences, worded
from numeric.detection.study import Study
from numeric.evaluate.comparison import Comparison, MethodLacksSensors, UnsolvedTrials
from numeric.evaluate.trials import Performance
from pipework.model.units import LITRE
from pipework.notices import Notice
from pipework.phrases import counted, listed


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """How the locating methods did on simulated leaks, as `evaluate` returns it.

    Attributes
    ----------
    methods
        By method, its means over the trials. `exact`: how often its best candidate is the leaking
        junction. `mean_hops` and `mean_distance_m`: from that candidate to the leak, in links and
        in m of pipe. `region_rate`: how often its search region holds the leak. `detection_rate`
        and `false_alarm_rate`: how often it alarms, with a leak and without. Rates run from 0 to 1.
    trials
        How many leaks were simulated and had a solution.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.evaluate("two-node", "n1,n2", methods="likelihood", trials=2)
    >>> found.trials, sorted(found.methods["likelihood"])[:3]
    (2, ['detection_rate', 'exact', 'false_alarm_rate'])
    """

    methods: dict[str, dict[str, float]]
    trials: int
    warnings: tuple[str, ...]
    _study: Study
    _methods_with_own_alarm: list[str]

    def _payload(self) -> dict[str, Any]:
        study = self._study
        return {
            "network": study.network.name,
            "sensors": study.sensors.names,
            **span_payload(study.span),
            "trials": self.trials,
            "leak_size_lps": study.leak_size / LITRE,
            "assumptions": assumptions_payload(study.uncertainty),
            "methods": self.methods,
        }

    def _table(self) -> Table:
        units = self._study.network.units
        distance = f"mean distance [{units.label('length')}]"
        titles = ["method", "exact", "mean hops", distance, "in region", "detected", "false alarms"]
        rows = [
            [
                method,
                figures["exact"],
                figures["mean_hops"],
                figures["mean_distance_m"] / units.size("length"),
                figures["region_rate"],
                figures["detection_rate"],
                figures["false_alarm_rate"],
            ]
            for method, figures in self.methods.items()
        ]
        return Table(titles, rows)

    def _summary(self, full: bool) -> list[Block]:
        study = self._study
        leak_size = study.network.units.show(study.leak_size, "flow")
        title = (
            f"{study.network.name} {span_text(study.span)}: {counted(self.trials, 'leak')} of "
            f"{leak_size}, {study.sensors}"
        )
        table = self._table()
        rounded_rows = []
        for method, *figures in table.rows:
            rounded_rows.append([method, *(round(figure, 2) for figure in figures)])
        return [
            Heading(title),
            Table(table.columns, rounded_rows),
            Heading("Assumed"),
            self._assumed(),
        ]

    def _assumed(self) -> str:
        study = self._study
        sharing = "all methods"
        if self._methods_with_own_alarm:
            sharing += f" but {listed(self._methods_with_own_alarm)}"
        return (
            f"{describe(study.uncertainty, study.network.units, study.sensors)} A record has "
            f"{counted(study.span.samples, 'sample')}. Every leak is placed, detected or not. "
            f"False alarms are counted on as many leak-free records; {sharing} share one alarm."
        )


def evaluation_of(study: Study, comparison: Comparison, left_out: list[Notice]) -> Evaluation:
    """`left_out` tells of the methods that were not compared."""
    of_span = span_warnings(study.network, study.span)
    return Evaluation(
        methods={name: _figures(each) for name, each in comparison.performance.items()},
        trials=comparison.trials,
        warnings=sentences([*of_span, *study.sensors._warnings, *left_out, *comparison.notices]),
        _study=study,
        _methods_with_own_alarm=comparison.methods_with_own_alarm,
    )


def _figures(performance: Performance) -> dict[str, float]:
    return {
        "exact": performance.exact_rate,
        "mean_hops": performance.hops,
        "mean_distance_m": performance.distance,
        "region_rate": performance.region_rate,
        "detection_rate": performance.detection_rate,
        "false_alarm_rate": performance.false_alarm_rate,
    }


@worded.register
def _method_lacks_sensors(notice: MethodLacksSensors) -> str:
    return f"The {notice.method} method needs more sensors."


@worded.register
def _unsolved_trials(notice: UnsolvedTrials) -> str:
    if notice.count == 1:
        return "1 trial had no hydraulic solution, and is left out."
    return f"{notice.count} trials had no hydraulic solution, and are left out."
