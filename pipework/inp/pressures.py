"""Warnings where EPANET 2.3, which we follow, takes a file's pressures otherwise than 2.2 does."""

import math

from pipework.inp.document import Document
from pipework.inp.options import Options
from pipework.inp.sections import Line
from pipework.inp.words import keyword
from pipework.model.elements import Valve
from pipework.model.network import Network
from pipework.model.units import PRESSURE_UNITS, Units


def warn_of_pressure_units(document: Document, options: Options, network: Network) -> None:
    units = network.units
    earlier = _size_before_2_3(units)
    if earlier is None:
        return
    sizes = {}
    if _has_pressure_settings(document, network):
        sizes["pressure settings"] = units.size("pressure")
    if any(junction.emitter for junction in network.junctions):
        sizes["emitters' pressures"] = units.size("pressure", "m" if units.metric else "psi")
    for subject, size in sizes.items():
        if not math.isclose(size, earlier):
            document.warn(
                _line_to_blame(options),
                f"a unit of the {subject} is "
                "{ours:.4g} m of head, as in EPANET 2.3. Earlier versions take it as "
                "{theirs:.4g} m, and give other results.",
                ours=size,
                theirs=earlier,
            )


def _size_before_2_3(units: Units) -> float | None:
    """They keep to psi in a US file and to metres or kPa in a metric one, all of them weights.

    None for units that they refuse.
    """
    if units.flow == "CMS" or units.pressure in ("BAR", "FEET"):
        return None
    unit = "PSI"
    if units.metric:
        unit = "KPA" if units.pressure == "KPA" else "METERS"
    return PRESSURE_UNITS[unit][1] / units.specific_gravity


def _line_to_blame(options: Options) -> Line:
    usual = Units(options.units.flow).pressure
    return options.lines["SPEC" if options.units.pressure == usual else "PRES"]


def _has_pressure_settings(document: Document, network: Network) -> bool:
    valve_kinds = {link.kind for link in network.links if isinstance(link, Valve)}
    controlling = [line.words[5] for line in document.sections["CONTROLS"] if len(line.words) > 7]
    attributes = [line.words[3] for line in document.sections["RULES"] if len(line.words) > 3]
    return bool(
        network.pressure_driven
        or valve_kinds & {"PRV", "PSV", "PBV"}
        or any(document.nodes.get(id) == "JUNCTIONS" for id in controlling)
        or any(keyword(word, ["PRES"]) for word in attributes)
    )
