"""A table of sensors, by kind and ID."""

from dataclasses import fields

from pipework.errors import InputError, errors_at
from pipework.files import FilePath
from pipework.model.network import Network
from pipework.model.sensors import Sensors, check_sensor
from pipework.phrases import listed, near_matches
from pipework.tables.headers import read_records

# Each column's other spellings.
_COLUMNS = {"kind": ("type", "sensor type"), "id": ("sensor", "sensor id", "name")}
# The field of Sensors that each word of the file stands for.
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
    ids_by_kind: dict[str, list[str]] = {kind.name: [] for kind in fields(Sensors)}
    for number, (word, id) in read_records(path, _COLUMNS, encoding):
        with errors_at(f"{path}, line {number}"):
            kind = _kind(word)
            if not id:
                raise InputError("the ID is missing.")
            if network:
                check_sensor(network, kind, id)
        ids_by_kind[kind].append(id)
    if not any(ids_by_kind.values()):
        raise InputError(f"{path}: no sensors under the header.")
    return Sensors(**ids_by_kind)


def _kind(word: str) -> str:
    if word.casefold() not in KINDS:
        choices = listed(list(KINDS), last="or")
        hint = near_matches(word, KINDS)
        raise InputError(f"'{word}' is not a kind of sensor ({choices}).{hint}")
    return KINDS[word.casefold()]
