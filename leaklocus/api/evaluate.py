"""`evaluate`: the methods side by side on simulated leaks."""

from concurrent.futures import Executor
from dataclasses import astuple, dataclass, replace
from typing import Any, Unpack

import numpy as np

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, leak_size_of, span_of
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.assumptions import assumptions_payload, describe
from leaklocus.results.base import Result
from leaklocus.results.span import span_payload, span_text, span_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.detection.study import Span
from numeric.evaluate.trials import Study
from numeric.locate import METHODS, check_request
from numeric.locate.finding import Request
from numeric.workers import Workers
from pipework import InputError, NoSolutionError, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids, split_ids
from pipework.model.units import LITRE
from pipework.phrases import counted
from pipework.progress import Progress, silent

# In the order of an Outcome's fields.
_KEYS = (
    "exact",
    "mean_hops",
    "mean_distance_m",
    "region_rate",
    "detection_rate",
    "false_alarm_rate",
)
_BATCH = 4


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Result):
    """`methods` gives each method's figures, under their JSON keys."""

    methods: dict[str, dict[str, float]]
    trials: int
    warnings: tuple[str, ...]
    _study: Study
    _span: Span

    def _payload(self) -> dict[str, Any]:
        study = self._study
        return {
            "network": study.network.name,
            "sensors": study.sensors.names,
            **span_payload(self._span),
            "trials": self.trials,
            "leak_size_lps": study.leak_size / LITRE,
            "assumptions": assumptions_payload(study.uncertainty),
            "methods": self.methods,
        }

    def _table(self) -> Table:
        units = self._study.network.units
        distance = f"mean distance [{units.label('length')}]"
        sizes = (1, 1, units.size("length"), 1, 1, 1)
        rows = [
            [method, *(figures[key] / size for key, size in zip(_KEYS, sizes, strict=True))]
            for method, figures in self.methods.items()
        ]
        return Table(
            ["method", "exact", "mean hops", distance, "in region", "detected", "false alarms"],
            rows,
        )

    def _summary(self, full: bool) -> list[Block]:
        study, table = self._study, self._table()
        units = study.network.units
        rows = [[row[0], *(round(value, 2) for value in row[1:])] for row in table.rows]
        return [
            Heading(
                f"{study.network.name} {span_text(self._span)}: {counted(self.trials, 'leak')} of "
                f"{units.show(study.leak_size, 'flow')}, {study.sensors}"
            ),
            Table(table.columns, rows),
            Heading("Assumed"),
            f"{describe(study.uncertainty, units, study.sensors)} A record has "
            f"{counted(self._span.samples, 'sample')}. Every leak is placed, detected or not. "
            "False alarms are counted on as many leak-free records; all methods but interval "
            "share one alarm.",
        ]


@with_worded_errors
def evaluate(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    methods: Ids = (),
    trials: int = 50,
    leak_size: Amount | None = None,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Evaluation:
    """Try the methods, by default all that these sensors allow, on the same simulated leaks.

    The readings scatter as the assumptions say. The work runs on `jobs` local processes, by
    default one per core, or on `executor`; the figures are the same either way.
    Raises InputError or NoSolutionError.

    >>> evaluate("hanoi", "13,22,30", methods="likelihood", trials=3).trials
    3
    """
    workers, network = Workers(jobs, executor), load_network(network)
    chosen = gather_sensors(network, pressure, flow, sensors)
    uncertainty = parse_assumptions(network.units, assumptions)
    if trials < 1:
        raise InputError("The number of trials must be 1 or more.")
    span = span_of(network, time, duration, samples)
    warnings = list(span_warnings(network, span))
    lacking = {
        "correlation": len(chosen.pressure) < 2,
        "decoupled": not chosen.pressure or len(chosen) < 2,
    }
    names = split_ids(methods) or [name for name in METHODS if not lacking.get(name)]
    for name in names:
        check_request(name, Request())
    if not methods:
        warnings += [f"The {name} method needs more sensors." for name in lacking if lacking[name]]
    heads = Simulator(network).solve(span.points[0]).heads[: len(network.junctions)]
    points = [span.points[k * len(span.points) // span.samples] for k in range(span.samples)]
    size, supplied = (
        leak_size_of(network, span, leak_size),
        np.flatnonzero(~np.isnan(heads)).tolist(),
    )
    # A copy, since workers need none of the arrays that this one has cached.
    study = Study(replace(network), chosen, points, uncertainty, size, supplied, names, seed)
    outcomes = [found for found in workers.map(study, range(trials), _BATCH, progress) if found]
    if not outcomes:
        raise NoSolutionError(
            f"{network.name} has no hydraulic solution in any trial. Try a smaller leak."
        )
    if len(outcomes) < trials:
        warnings.append(
            f"{trials - len(outcomes)} trials had no hydraulic solution, and are left out."
        )
    figures = {
        name: dict(
            zip(_KEYS, np.mean([astuple(o[name]) for o in outcomes], axis=0).tolist(), strict=True)
        )
        for name in names
    }
    return Evaluation(figures, len(outcomes), tuple(warnings), study, span)
