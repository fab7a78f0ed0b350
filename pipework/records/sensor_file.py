"""A table of sensors, by kind and ID."""

from dataclasses import fields

from pipework.errors import InputError
from pipework.files import FilePath
from pipework.model.network import Network
from pipework.model.sensors import Sensors, check_sensor
from pipework.phrases import listed, near_matches
from pipework.tables.rows import read_records

KINDS = {
    "pressure": "pressure",
    "head": "pressure",
    "flow": "flow",
    "level": "level",
    "amr": "demand",
    "demand": "demand",
}


def read_sensors(
    path: FilePath, network: Network | None = None, encoding: str | None = None
) -> Sensors:
    """Read a table of `kind,id`. With a `network`, an unknown ID's error names its line."""
    columns = {"kind": ("type", "sensor type"), "id": ("sensor", "sensor id", "name")}
    found: dict[str, list[str]] = {kind.name: [] for kind in fields(Sensors)}
    for number, (word, id) in read_records(path, columns, encoding):
        try:
            if not (kind := KINDS.get(word.casefold())):
                known, hint = listed(list(KINDS), last="or"), near_matches(word, KINDS)
                raise InputError(f"'{word}' is not a kind of sensor ({known}).{hint}")
            if not id:
                raise InputError("the ID is missing.")
            if network:
                check_sensor(network, kind, id)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        found[kind].append(id)
    if not any(found.values()):
        raise InputError(f"{path}: no sensors under the header.")
    return Sensors(**found)
