"""The span of time that a result covers, in words and as JSON."""

from numeric.detection.study import Span
from pipework import Network
from pipework.model.units import show_time


def span_text(span: Span) -> str:
    first = show_time(span.points[0].time)
    last = show_time(span.points[-1].time)
    return f"at {first}" if first == last else f"from {first} to {last}"


def span_payload(span: Span) -> dict[str, int]:
    start = span.points[0].time
    end = span.points[-1].time
    return {"time_s": start, "duration_s": end - start, "samples": span.samples}


def span_warnings(network: Network, span: Span) -> list[str]:
    """The warnings of the network's file, and of its clock up to the span's end."""
    return [
        *network.warnings,
        *span.points[-1].warnings,
        *past_the_end(network, span.points[0].time),
    ]


def past_the_end(network: Network, time: int) -> list[str]:
    if not 0 < network.times.duration < time:
        return []
    end = show_time(network.times.duration)
    return [
        f"{show_time(time)} is past the model's end at {end}. Its patterns and controls carry on."
    ]
