"""The result of `report` on a network."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.geojson import Feature
from leaklocus.render.map_data import Layer, Map
from leaklocus.results.advice import (
    Remedy,
    advice_blocks,
    advice_payload,
    limiting_names,
    remedies_of,
    size_blocks,
    sizes_payload,
)
from leaklocus.results.assumptions import assumptions_payload
from leaklocus.results.features import role_of, sensor_features
from leaklocus.results.limits import (
    NO_VALUE,
    assumption_blocks,
    confused_ids,
    limit_blocks,
    limits_by_junction,
    limits_payload,
    min_detectable_layer,
    radius_layer,
)
from leaklocus.results.mapped import MappedResult
from leaklocus.results.placed import Places
from leaklocus.results.reasons import reasons_by_junction
from leaklocus.results.span import span_payload, span_text, span_warnings
from leaklocus.results.verdicts import verdict_blocks, verdicts_payload
from leaklocus.results.wording import sentences
from numeric.detection.advice import Advice
from numeric.detection.assessment import Assessment
from numeric.detection.limits import Limits
from numeric.detection.needed_sizes import NeededSizes, needed_sizes
from numeric.detection.study import Study
from pipework import Network, NoSolutionError, Sensors
from pipework.model.units import LITRE
from pipework.phrases import counted
from structural import Verdicts
from structural.network_verdicts import NetworkVerdicts

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Report(MappedResult):
    """What a set of sensors can do for a leak at each junction: exactly, and under noise.

    Attributes are in SI units, `to_frame` is in the network file's, and `to_dict` names its own.

    Attributes
    ----------
    warnings : tuple of str
        What may make the answer less reliable.

    Examples
    --------
    >>> import leaklocus
    >>> leaklocus.report("hanoi", pressure="13,22").reasons["2"]
    'nodes 2 and 3 reach every sensor through node 3'
    """

    warnings: tuple[str, ...]
    _study: Study
    _verdicts: NetworkVerdicts
    _limits: Limits | None
    _advice: Advice | None = None

    @property
    def network(self) -> Network:
        """The network that was judged. With a calibration, it is the fitted one."""
        return self._study.network

    @property
    def sensors(self) -> Sensors:
        """The sensors that were judged."""
        return self._study.sensors

    @property
    def verdicts(self) -> Verdicts:
        """The exact verdicts on the supplied junctions."""
        return self._verdicts.exact

    @property
    def undetectable(self) -> list[str]:
        """The supplied junctions where no leak shows, even in perfect readings."""
        return self.verdicts.undetectable

    @property
    def groups(self) -> list[list[str]]:
        """The detectable junctions, in groups that cannot be told apart."""
        return self.verdicts.groups

    @property
    def cut_off(self) -> list[str]:
        """The junctions with no open path to a source."""
        return self._verdicts.cut_off

    @cached_property
    def reasons(self) -> dict[str, str]:
        """Why, for each junction that is undetectable or in a group of several."""
        return reasons_by_junction(self._verdicts)

    @property
    def _needed_sizes(self) -> NeededSizes:
        if self._limits is None:
            return NeededSizes(np.nan, np.nan)
        return needed_sizes(self._limits.min_detectable)

    @property
    def leak_for_half(self) -> float:
        """The least leak that is detected at half of the supplied junctions, in m³/s.

        It is infinite if no leak would do, and NaN if the model has no hydraulic solution.
        """
        return self._needed_sizes.half

    @property
    def leak_for_nine_in_ten(self) -> float:
        """The same for nine in ten of them, in m³/s."""
        return self._needed_sizes.nine_in_ten

    @property
    def limited_by(self) -> str | None:
        """The assumption whose halving would lower those sizes most, such as "flow_noise".

        It is "calibration" for what one left unknown. It is None if most leaks are undetectable,
        or if no halving gains 2%.
        """
        if self._advice is None or self._advice.limiting is None:
            return None
        return limiting_names(self._study, self._advice.limiting)[0]

    @property
    def remedies(self) -> list[Remedy]:
        """What a longer record, calibration and another sensor would each give, the best first."""
        return remedies_of(self._study, self._advice)

    def confused_with(self, junction: str) -> list[str]:
        """List the junctions that a leak of the stated size here is confused with, under noise.

        Parameters
        ----------
        junction
            The leaking junction's ID.

        Returns
        -------
        list of str
            The other junctions' IDs. All of them, if the leak is lost in the noise.

        Raises
        ------
        InputError
            If there is no such junction.
        NoSolutionError
            If the network has no hydraulic solution.

        Examples
        --------
        >>> import leaklocus
        >>> leaklocus.report("hanoi", "13,22", leak_size=900).confused_with("22")
        ['21']
        """
        if self._limits is None:
            raise NoSolutionError(f"{self.network.name} has no hydraulic solution.")
        return confused_ids(self.network, self._limits, self.network.junction_index(junction))

    def isolability_matrix(self) -> "DataFrame":
        """Tabulate which leaks can be told from which, with perfect readings.

        Returns
        -------
        pandas.DataFrame
            Whether a leak at the row's junction is isolable from one at the column's.

        Examples
        --------
        >>> import leaklocus
        >>> leaklocus.report("hanoi", "13,22").isolability_matrix().loc["2", ["3", "4"]].tolist()
        [False, True]
        """
        import pandas

        ids = list(self.verdicts.faults)
        return pandas.DataFrame(self.verdicts.isolable(), index=ids, columns=ids)

    def signature_matrix(self) -> "DataFrame":
        """Tabulate the fault signatures, as in Rosich and Puig's Table I.

        Returns
        -------
        pandas.DataFrame
            Whether the residual decoupled from the row's leak feels the column's.

        Examples
        --------
        >>> import leaklocus
        >>> leaklocus.report("hanoi", "13,22").signature_matrix().loc["2", ["3", "4"]].tolist()
        [False, True]
        """
        return self.isolability_matrix().T.rename_axis(index="decoupled from", columns="leak")

    def _payload(self) -> dict[str, Any]:
        study = self._study
        return {
            "network": self.network.name,
            "sensors": self.sensors.names,
            **span_payload(study.span),
            **verdicts_payload(self._verdicts),
            **sizes_payload(self._needed_sizes),
            **advice_payload(study, self._advice),
            "leak_size_lps": study.leak_size / LITRE,
            "assumptions": assumptions_payload(study.uncertainty),
            "calibrated": study.learnt is not None,
            **limits_payload(self.network, self._limits),
        }

    def _table(self) -> Table:
        layers = []
        if self._limits is not None:
            layers.append(min_detectable_layer(self.network, self._limits))
            layers.append(radius_layer(self.network, self._limits))
        limit_titles = [layer.title for layer in layers]
        limit_columns = [layer.values.tolist() for layer in layers]
        labels = dict(zip(self.verdicts.faults, self.verdicts.labels, strict=True))

        rows = []
        for junction, id in enumerate(self.network.junction_ids):
            verdict_cells = self._verdict_cells(labels.get(id))
            limit_cells = [column[junction] for column in limit_columns]
            rows.append([id, *verdict_cells, *limit_cells, self.reasons.get(id, "")])
        columns = ["junction", "verdict", "group", "group size", *limit_titles, "reason"]
        return Table(columns, rows, ends_with_reasons=True)

    def _verdict_cells(self, label: int | None) -> tuple[str, int | None, int | None]:
        """The verdict, the group's number and its size. A junction with no label is cut off."""
        if label is None:
            return "cut off", None, None
        if label < 0:
            return "undetectable", None, None
        size = len(self.groups[label])
        verdict = "isolable" if size == 1 else "in a group"
        return verdict, label + 1, size

    def _title(self) -> str:
        junctions = counted(len(self.network.junctions), "junction")
        return f"{self.network.name} {span_text(self._study.span)}: {junctions}, {self.sensors}"

    def _summary(self, full: bool) -> list[Block]:
        points = self._study.span.points
        # The title gives the span. If that is no instant, the verdicts need a time of their own.
        verdict_time = points[0].time if len(points) > 1 else None
        blocks: list[Block] = [Heading(self._title())]
        blocks += verdict_blocks(self._verdicts, full, verdict_time)
        if self._limits is not None:
            blocks += size_blocks(self._study, self._limits)
            blocks += advice_blocks(self._study, self._limits, self._advice, full)
            blocks += limit_blocks(self._study, self._limits, full)
            blocks += assumption_blocks(self._study)
        if full:
            blocks += [Heading("Junctions"), self._table()]
        return blocks

    def _places(self) -> Places:
        return Places(self.network, self._network_features() + sensor_features(self.sensors))

    def _network_features(self) -> list[Feature]:
        """The junctions with their verdicts and limits, then the sources and the links."""
        network = self.network
        labels = dict(zip(self.verdicts.faults, self.verdicts.labels, strict=True))
        features = []
        for id, limits in limits_by_junction(network, self._limits).items():
            verdict, group, size = self._verdict_cells(labels.get(id))
            values = {"verdict": verdict, "group": group, "group_size": size, **limits}
            values["reason"] = self.reasons.get(id)
            features.append(Feature("junction", "node", id, values))
        features += [Feature(role_of(source), "node", source.id) for source in network.sources]
        return features + [Feature(role_of(link), "link", link.id) for link in network.links]

    def _map(self, is_radius_first: bool = False) -> Map:
        verdict_map = Map(
            title=self._title(),
            network=self.network,
            sensors=self.sensors,
            layers=[self._group_layer()],
            groups=self.groups,
            reasons=self.reasons,
            shows_matrix=True,
        )
        limits = self._limits
        if limits is None:
            return verdict_map
        layers = [min_detectable_layer(self.network, limits), radius_layer(self.network, limits)]
        if is_radius_first:
            layers.reverse()
        return replace(
            verdict_map,
            layers=[*layers, *verdict_map.layers],
            directions=limits.directions,
            least_cosine=limits.least_cosine,
            confusion=f"A leak of {self.network.units.show(limits.leak_size, 'flow')}",
        )

    def _group_layer(self) -> Layer:
        """Zero where a leak can be located, and a number of its own for each larger group."""
        numbers = {group[0]: 0 for group in self.groups if len(group) == 1}
        larger_groups = [group for group in self.groups if len(group) > 1]
        for number, group in enumerate(larger_groups, 1):
            numbers |= dict.fromkeys(group, number)
        return Layer(
            title="group that cannot be told apart",
            values=np.array([numbers.get(id, np.nan) for id in self.network.junction_ids], float),
            scale="group",
            missing=NO_VALUE,
        )


def report_of(assessment: Assessment) -> Report:
    """Put an assessment's findings into words."""
    study = assessment.study
    of_span = span_warnings(study.network, study.span)
    return Report(
        warnings=sentences([*of_span, *study.sensors._warnings, *assessment.notices]),
        _study=study,
        _verdicts=assessment.verdicts,
        _limits=assessment.limits,
        _advice=assessment.advice,
    )
