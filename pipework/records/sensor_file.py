"""A table of sensors, by kind and ID, with what it says of their loggers."""

import math
from collections.abc import Collection

from pipework.errors import InputError, errors_at
from pipework.files import FilePath
from pipework.model.network import Network
from pipework.model.sensors import SENSOR_KINDS, Logger, Sensors, check_sensor
from pipework.model.units import Units
from pipework.phrases import listed, near_matches
from pipework.records.column_matching import Measurement
from pipework.tables.headers import KINDS_OF_READING
from pipework.tables.named_columns import Entry, read_entries
from pipework.tables.numerals import decimal_mark, is_gap, number
from pipework.tables.rows import without_decimal_zeros

# Beside an ID, such a column only says where the sensor is.
_ELEMENT_SPELLINGS = ("node", "node id", "link", "element")
# Each column's other spellings.
_COLUMNS = {
    "kind": ("type", "sensor type"),
    "id": ("sensor", "sensor id", "name", *_ELEMENT_SPELLINGS),
    "tag": ("tag name", "tagname"),
    "unit": ("units",),
    "elevation": ("elev", "sensor elevation", "logger elevation"),
}
_OPTIONAL = ("tag", "unit", "elevation")


def read_sensors(
    path: FilePath, network: Network | None = None, encoding: str | None = None
) -> Sensors:
    r"""Read a table of sensors.

    Parameters
    ----------
    path
        A CSV file or workbook with the columns `kind,id`, and optionally `tag,unit,elevation`. An
        elevation is in the network file's unit of length, unless its header names one.
    network
        If it is given, the IDs are checked, and an unknown one's error names its line.
    encoding
        The code page of a file that is not Unicode, such as "cp1250". By default Windows-1252.

    Returns
    -------
    Sensors
        With what the file says of their loggers, for the readers of readings.

    Raises
    ------
    InputError
        With the reason and the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from pipework import read_sensors
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "sensors.csv").write_text("kind,id\npressure,13\nflow,1")
    ...     read_sensors(Path(folder, "sensors.csv")).names
    ('pressure:13', 'flow:1')
    """
    entries, warnings = read_entries(
        path, _COLUMNS, encoding, optional=_OPTIONAL, last_resorts=_ELEMENT_SPELLINGS
    )
    with errors_at(str(path)):
        mark, _ = decimal_mark([entry.cells.get("elevation", "")] for entry in entries)
    ids_by_kind: dict[str, list[str]] = {kind: [] for kind in SENSOR_KINDS}
    loggers = []
    tag_lines: dict[str, int] = {}
    for entry in entries:
        with errors_at(f"{path}, line {entry.line}"):
            logger = _logger(entry, network, mark)
            kind = "pressure" if logger.kind == "head" else logger.kind
            if network:
                _check_id(entry, network, kind, logger.id)
            if logger.tag in tag_lines:
                raise InputError(f"tag {logger.tag} is on line {tag_lines[logger.tag]} too.")
        if logger.tag:
            tag_lines[logger.tag] = entry.line
        ids_by_kind[kind].append(logger.id)
        if logger.tag or logger.unit or logger.elevation is not None:
            loggers.append(logger)
    if not entries:
        raise InputError(f"{path}: no sensors under the header.")
    return Sensors(**ids_by_kind, _loggers=loggers, _warnings=warnings)


def _check_id(entry: Entry, network: Network, kind: str, id: str) -> None:
    """Of two columns that may hold the IDs, the wrong one may have been read."""
    read, *others = entry.headers["id"]
    try:
        check_sensor(network, kind, id)
    except InputError as error:
        if not others:
            raise
        raise InputError(
            f"{error} The IDs were read from column '{read}', and not '{others[0]}'. "
            f"If '{read}' holds the loggers' own names, head it 'tag'."
        ) from None


def _logger(entry: Entry, network: Network | None, mark: str) -> Logger:
    kind = _kind(entry.cells["kind"])
    id = entry.cells["id"]
    if not id:
        raise InputError("the ID is missing.")
    if network:
        id = _known_id(id, network.link_places if kind == "flow" else network.node_places)
    given = {name: text for name, text in entry.cells.items() if not is_gap(text)}
    if "unit" in given:
        Units().size(Measurement(kind, id).quantity, given["unit"])  # raises if unknown
    elevation = number(given.get("elevation", ""), mark)
    return Logger(
        kind=kind,
        id=id,
        tag=given.get("tag"),
        unit=given.get("unit"),
        elevation=None if math.isnan(elevation) else elevation,
        elevation_unit=entry.units.get("elevation"),
    )


def _known_id(id: str, ids: Collection[str]) -> str:
    """A spreadsheet may have turned 11 into 11.0."""
    plain = without_decimal_zeros(id)
    return plain if id not in ids and plain in ids else id


def _kind(word: str) -> str:
    if word.casefold() not in KINDS_OF_READING:
        choices = listed(list(KINDS_OF_READING), last="or")
        hint = near_matches(word, KINDS_OF_READING)
        raise InputError(f"'{word}' is not a kind of sensor ({choices}).{hint}")
    return KINDS_OF_READING[word.casefold()]
