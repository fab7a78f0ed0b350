"""From a WNTR model's objects to a Network.

What an .inp file could hold means what it does to EPANET. Anything else means what it does to
WNTRSimulator, or is refused by name. WNTR gives no public access to the parts of its conditions
and actions, so their private attributes are read. Nothing in the model is ever set.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pipework.adapters.wntr_models import options
from pipework.adapters.wntr_models.controls import control_lines
from pipework.adapters.wntr_models.conversion import Conversion
from pipework.adapters.wntr_models.instructions import instructions
from pipework.adapters.wntr_models.links import links
from pipework.adapters.wntr_models.loaded_text import warn_of_misread_lines
from pipework.adapters.wntr_models.nodes import nodes
from pipework.adapters.wntr_models.patterns import PatternSampler
from pipework.adapters.wntr_models.rule_warnings import warn_of_rules
from pipework.adapters.wntr_models.rules import rule_lines
from pipework.adapters.wntr_models.state import check_state
from pipework.errors import errors_at
from pipework.inp.conditions import with_levels_as_heads
from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.options import viscosity_in_si
from pipework.model.network import Network
from pipework.model.volume_curves import with_tanks_sized


def from_wntr(model: Any) -> Network:
    """A WNTR model in its initial state, with its patterns, controls and rules.

    Parameters
    ----------
    model
        A `WaterNetworkModel`, which WNTR holds in SI units. It is not changed.

    Returns
    -------
    Network
        Whatever is left out, or holds only within limits, is named in its `warnings`.

    Raises
    ------
    InputError
        For a setting that a Network cannot hold.

    Examples
    --------
    >>> import wntr
    >>> from pipework import from_wntr
    >>> model = wntr.network.WaterNetworkModel()
    >>> model.add_reservoir("R", base_head=50)
    >>> model.add_junction("A", base_demand=0.01)
    >>> model.add_pipe("1", "R", "A")
    >>> from_wntr(model).junctions[0].demand
    0.01
    """
    name = Path(model.name).name if model.name else "WNTR model"
    with errors_at(name):
        conversion = Conversion(model, options.units(model))
        network = _network(conversion, name)
    # The lines must be ones that the clock can run.
    parse_controls(network, stored_lines(network.controls))
    warn_of_rules(conversion, network)
    return replace(network, warnings=[*conversion.warnings(), *network.warnings])


def _network(conversion: Conversion, name: str) -> Network:
    check_state(conversion)
    warn_of_misread_lines(conversion)
    patterns = PatternSampler(conversion)
    emitter_exponent = options.positive(conversion.model, "emitter_exponent")
    given = instructions(conversion)
    stated_nodes = nodes(conversion, patterns, emitter_exponent)
    rules = stored_lines(rule_lines(conversion, given))
    return Network(
        with_tanks_sized(stated_nodes),
        links(conversion, patterns),
        name=name,
        headloss=conversion.model.options.hydraulic.headloss,
        viscosity=viscosity_in_si(
            options.positive(conversion.model, "viscosity"), conversion.units
        ),
        emitter_exponent=emitter_exponent,
        pressure_driven=options.pressure_driven(conversion),
        units=conversion.units,
        times=options.times(conversion, patterns.step),
        controls=control_lines(conversion, given),
        rules=with_levels_as_heads(rules, stated_nodes, conversion.units),
        epanet_options=options.solver_lines(conversion),
    )
