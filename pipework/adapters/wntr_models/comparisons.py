"""WNTR's conditions on one node or link, as comparisons with a number."""

from typing import Any, NamedTuple

from pipework.adapters.wntr_models.conversion import Conversion, finite
from pipework.adapters.wntr_models.instructions import defining_class
from pipework.errors import InputError

HEIGHTS = ("head", "pressure", "level")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "<>": "<>"}
# No control that is accepted can change these.
_CONSTANTS = (
    *("elevation", "init_level", "min_level", "max_level", "base_head", "initial_setting"),
    *("minimum_pressure", "required_pressure"),
)


class Comparison(NamedTuple):
    """`element` is WNTR's, `relation` is a sign, and `value` is as WNTR holds it."""

    element: Any
    attribute: str
    relation: str
    value: float


def condition_kind(condition: Any) -> str:
    return defining_class(condition, "evaluate")


def comparison(condition: Any) -> Comparison:
    """Raises InputError for any other kind of condition."""
    kind = condition_kind(condition)
    if kind == "RelativeCondition":
        return _against_a_constant(condition)
    if condition is None:
        raise InputError(
            "WNTR could not read one of its conditions, such as SYSTEM DEMAND. "
            "Give the file's path instead of the model."
        )
    if kind not in ("ValueCondition", "TankLevelCondition"):
        raise InputError(f"A {kind} cannot be followed. Use a ValueCondition or one on time.")
    return Comparison(
        element=condition._source_obj,
        attribute=condition._source_attr.lower(),
        relation=condition._relation.symbol,
        value=finite(condition._threshold, "Its threshold"),
    )


def _against_a_constant(condition: Any) -> Comparison:
    left = (condition._source_obj, condition._source_attr)
    right = (condition._threshold_obj, condition._threshold_attr)
    relation = condition._relation.symbol
    if _constant(*right) is None:
        left, right = right, left
        relation = _MIRRORED[relation]
    node, attribute = left
    value = _constant(*right)
    if value is None or attribute not in HEIGHTS or node_kind(node) not in ("Junction", "Tank"):
        raise InputError(
            "A RelativeCondition is followed only between a head, pressure or level and a value "
            "that never changes. Use a ValueCondition."
        )
    datum = 0.0 if attribute == "head" else node.elevation
    # A tank rests at its limits, and in EPANET's rules only < and > hold at the threshold.
    relation = {"<=": "<", ">=": ">"}.get(relation, relation)
    return Comparison(node, "head", relation, datum + value)


def _constant(element: Any, attribute: str) -> float | None:
    if node_kind(element) == "Reservoir" and attribute == "head":
        return None if element.head_timeseries.pattern else element.base_head
    if attribute in _CONSTANTS:
        return finite(getattr(element, attribute, None), f"The {attribute} of {element}")
    return None


def node_kind(element: Any) -> str:
    """Such as "Tank"; nothing for what is not a node."""
    return getattr(element, "node_type", "")


def warn_of_first_time(conversion: Conversion, condition: Any, name: str) -> None:
    if condition._first_time:
        conversion.warn(
            "The first_time of control {ids} has no effect, here or in WNTR's simulators. "
            "Add it to the threshold.",
            name,
        )
