"""The GeoJSON features of sensors, events, suspects and hydraulic states."""

from collections.abc import Iterable, Sequence
from typing import Any

from leaklocus.render.geojson import Feature
from leaklocus.results.monitoring_events import Event, event_payload
from pipework import Network, Sensors


def sensor_feature(role: str, name: str, values: dict[str, Any]) -> Feature:
    """For a name such as "pressure:13". A meter stands at the middle of its link."""
    quantity, _, id = name.partition(":")
    values = {"quantity": quantity, **values}
    if quantity == "flow":
        return Feature(role, "link", id, values, along=0.5)
    return Feature(role, "node", id, values)


def sensor_features(sensors: Sensors, added: Sequence[str] = ()) -> list[Feature]:
    """The pressure sensors that were `added` come first, with their order."""
    new = [f"pressure:{id}" for id in added]
    features = [
        sensor_feature("added sensor", name, {"rank": rank}) for rank, name in enumerate(new, 1)
    ]
    installed = [name for name in sensors.names if name not in new]
    return features + [sensor_feature("sensor", name, {}) for name in installed]


def event_features(events: Iterable[Event]) -> list[Feature]:
    """A leak's likeliest pipe and the rest of its region, or a faulty sensor. Numbered from 1."""
    features = []
    for number, event in enumerate(events, 1):
        payload = event_payload(event)
        values = {"event": number}
        values |= {key: item for key, item in payload.items() if not key.startswith("region")}
        if event.kind == "sensor":
            name = f"{event.quantity}:{event.sensor}"
            features.append(sensor_feature("faulty sensor", name, values))
        for rank, pipe in enumerate(event.region, 1):
            role = "leak" if rank == 1 else "search pipe"
            features.append(Feature(role, "link", pipe, values | {"rank": rank}))
    return features


def suspect_features(suspects: dict[str, Any]) -> list[Feature]:
    """From a calibration's JSON keys. An alternative names the suspect that it could replace."""
    features = []
    for each in suspects["suspect_links"]:
        values = {key: each[key] for key in ("state", "head_loss_m", "log_evidence_gain")}
        features.append(Feature("suspect link", "link", each["link"], values))
        features += [
            Feature("alternative", "link", id, {"instead_of": each["link"]})
            for id in each["alternatives"]
        ]
    for each in suspects["large_outflows"]:
        features.append(Feature("outflow", "node", each["node"], {"flow_lps": each["flow_lps"]}))
        features += [
            Feature("alternative", "node", id, {"instead_of": each["node"]})
            for id in each["alternatives"]
        ]
    return features + [
        sensor_feature("faulty sensor", each["sensor"], {"fault": each["fault"]})
        for each in suspects["suspect_sensors"]
    ]


def state_features(network: Network, state: dict[str, Any], time: int) -> list[Feature]:
    """Every node and link, from a simulation's JSON keys for one time."""
    features = []
    for node in network.nodes:
        values = {key: state[key][node.id] for key in ("head_m", "pressure_m")}
        features.append(Feature(role_of(node), "node", node.id, {"time_s": time, **values}))
    for link in network.links:
        values = {"time_s": time, "flow_lps": state["flow_lps"][link.id]}
        features.append(Feature(role_of(link), "link", link.id, values))
    return features


def role_of(element: object) -> str:
    """Such as "junction" or "pipe"."""
    return type(element).__name__.lower()
