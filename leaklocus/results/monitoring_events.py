"""The events that `monitor` reports, with times as the record gives them."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

from leaklocus.results.calendar import Calendar
from numeric.monitor.events import Trace
from pipework import Network
from pipework.model.units import DAY, LITRE, rounded, show_time
from pipework.records.readings import Readings
from pipework.tables.series import Series

# A timestamp, or an elapsed time where the record has no dates.
Moment = datetime | timedelta


@dataclass(frozen=True)
class RecordClock:
    """From the model's clock to the record's. `origin` is the moment of the model's time zero."""

    origin: Moment
    #: The first reading's day, as a `Calendar` numbers it.
    first_day: int

    @classmethod
    def of(cls, series: Series, record: Readings) -> "RecordClock":
        first = round(series.seconds.item(0))
        origin = timedelta(seconds=first - record.times.item(0))
        if series.start is None:
            return cls(origin, first // DAY)
        return cls(series.start + origin, series.start.toordinal() - 1 + first // DAY)

    def moment(self, time: int) -> Moment:
        return self.origin + timedelta(seconds=time)

    def show(self, time: int) -> str:
        return show_moment(self.moment(time))

    def span(self, first: int, last: int) -> str:
        return f"{self.show(first)} to {self.show(last)}"

    def days(self, days: range) -> str:
        """Days that are counted from the first reading's, as "2026-01-05 to 2026-01-18"."""
        calendar = Calendar(isinstance(self.origin, datetime))
        return calendar.span(self.first_day + days[0], self.first_day + days[-1])


def show_moment(moment: Moment) -> str:
    if isinstance(moment, datetime):
        return f"{moment:%Y-%m-%d %H:%M}"
    return show_time(round(moment.total_seconds()))


def stored_moment(moment: Moment | None) -> str | None:
    """ISO 8601 for a timestamp, and H:MM for an elapsed time."""
    if isinstance(moment, datetime):
        return moment.isoformat()
    return None if moment is None else show_moment(moment)


@dataclass(frozen=True, kw_only=True)
class Event:
    """A leak or a sensor's fault. `reported` and `pipe` never change: the rest is the latest view.

    Attributes
    ----------
    kind
        "leak" or "sensor".
    reported
        The last reading that was used when it was first reported.
    start, end
        `end` is None while it runs. Times are timedeltas where the record has no dates.
    is_sudden
        Whether it began with a jump, as a burst does, or grew.
    pipe
        A leak's pipe, as first reported.
    region, region_nodes
        The pipes to search, the likeliest first, and their ends.
    flow, water_lost
        A leak's latest flow in m³/s, and all that it has lost in m³.
    sensor, quantity
        A faulty sensor's node or link, and "pressure", "flow" or "level".
    error
        By how much it reads high: in m, or as a share of the flow for a meter.

    Examples
    --------
    >>> from leaklocus import monitor
    >>> burst = monitor("town", "example:town_weeks.csv").events[0]
    >>> burst.kind, burst.is_sudden, "P73" in burst.region
    ('leak', True, True)
    """

    kind: Literal["leak", "sensor"]
    reported: Moment
    start: Moment
    end: Moment | None
    is_sudden: bool
    pipe: str | None = None
    region: tuple[str, ...] = ()
    region_nodes: tuple[str, ...] = ()
    flow: float | None = None
    water_lost: float | None = None
    sensor: str | None = None
    quantity: str | None = None
    error: float | None = None


def event_of(trace: Trace, network: Network, clock: RecordClock) -> Event:
    times: dict[str, Any] = {
        "reported": clock.moment(trace.reported),
        "start": clock.moment(trace.start),
        "end": None if trace.end is None else clock.moment(trace.end),
        "is_sudden": trace.is_sudden,
    }
    if trace.sensor:
        quantity, _, id = trace.sensor.partition(":")
        return Event(kind="sensor", sensor=id, quantity=quantity, error=trace.size, **times)
    pipes = [network.links[network.link_index(id)] for id in trace.region]
    return Event(
        kind="leak",
        pipe=trace.pipe,
        region=trace.region,
        region_nodes=tuple(dict.fromkeys(end for pipe in pipes for end in (pipe.start, pipe.end))),
        flow=trace.size,
        water_lost=trace.volume,
        **times,
    )


def event_payload(event: Event) -> dict[str, Any]:
    payload: dict[str, Any] = {
        "kind": event.kind,
        "reported": stored_moment(event.reported),
        "start": stored_moment(event.start),
        "end": stored_moment(event.end),
        "sudden": event.is_sudden,
    }
    if event.flow is None:
        unit = "error_share" if event.quantity == "flow" else "error_m"
        return payload | {"sensor": event.sensor, "quantity": event.quantity, unit: event.error}
    return payload | {
        "pipe": event.pipe,
        "flow_lps": event.flow / LITRE,
        "water_lost_m3": event.water_lost,
        "region": event.region,
        "region_nodes": event.region_nodes,
    }


def event_name(event: Event) -> str:
    """Such as "burst", "growing leak" or "pressure sensor"."""
    if event.kind == "leak":
        return "burst" if event.is_sudden else "growing leak"
    return "flow meter" if event.quantity == "flow" else f"{event.quantity} sensor"


def event_size(event: Event, network: Network) -> str:
    """Such as "4.2 L/s" or "0.25 m high"."""
    if event.error is None:
        return network.units.show(abs(event.flow or 0.0), "flow")
    side = "high" if event.error > 0 else "low"
    if event.quantity == "flow":
        return f"{rounded(100 * abs(event.error), 2)}% {side}"
    quantity: Literal["length", "pressure"] = "length" if event.quantity == "level" else "pressure"
    return f"{network.units.show(abs(event.error), quantity, 2)} {side}"
