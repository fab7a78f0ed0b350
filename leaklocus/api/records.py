"""From a command's files of readings to records on the network's clock."""

from dataclasses import dataclass
from datetime import datetime

from leaklocus.api.inputs import Time, timestamp
from pipework import Network, Sensors
from pipework.model.units import parse_time
from pipework.records.readings import Readings, tie_readings
from pipework.screening import Screen
from pipework.tables.series import Series, Tables, read_series


@dataclass(frozen=True, kw_only=True)
class RecordReader:
    """The arguments of `locate`, `calibrate` and `monitor` that say how to read a record."""

    network: Network
    #: With none, every column is used.
    wanted: Sensors
    time: Time
    model_start: datetime | str | None
    day_first: bool | None
    encoding: str | None
    screen: bool
    #: How bad samples are found, if they are screened at all.
    screening: Screen = Screen.WHOLE_RECORD

    def read(self, source: Tables, *, is_reference: bool = False) -> Readings:
        """Raises InputError."""
        return self.tied(self.series(source), is_reference=is_reference)

    def series(self, source: Tables) -> Series:
        return read_series(source, day_first=self.day_first, encoding=self.encoding)

    def tied(self, series: Series, *, is_reference: bool = False) -> Readings:
        return tie_readings(
            series,
            self.network,
            wanted=self.wanted,
            offset=parse_time(self.time),
            model_start=timestamp(self.model_start),
            is_reference=is_reference,
            screen=self.screening if self.screen else Screen.MARKS_ONLY,
        )
