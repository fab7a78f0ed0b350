"""Episodes of leaks and meter faults, as JSON and as rows for people."""

from collections.abc import Sequence
from typing import Any

from leaklocus.render.blocks import Table
from leaklocus.results.calendar import Calendar
from leaklocus.results.identifiability import fault_names, fault_text
from numeric.balance.episodes import Episode
from pipework.phrases import counted, listed


def episode_data(episode: Episode, calendar: Calendar) -> dict[str, Any]:
    return {
        "fault": str(episode.fault),
        "first": calendar.label(episode.first),
        "last": calendar.label(episode.last),
        "size": episode.size,
        "range": [episode.low, episode.high],
        "certain_days": episode.certain_days,
        "rivals": fault_names(episode.rivals),
    }


def largest_episodes(episodes: Sequence[Episode], most: int) -> list[Episode]:
    """At most so many of the largest by volume, in order of their first days."""
    by_volume = sorted(episodes, key=lambda episode: -abs(episode.size) * episode.days)
    return sorted(by_volume[:most], key=lambda episode: episode.first)


def episode_table(episodes: Sequence[Episode], calendar: Calendar, size_title: str) -> Table:
    rows = [
        [
            _finding(episode),
            calendar.label(episode.first),
            episode.days,
            float(f"{abs(episode.size):.3g}"),
            _other_explanations(episode),
        ]
        for episode in episodes
    ]
    return Table(["finding", "from", "days", size_title, "other explanations"], rows)


def _finding(episode: Episode) -> str:
    if episode.fault.kind == "leak":
        return fault_text(episode.fault)
    direction = "low" if episode.size < 0 else "high"
    return f"meter {episode.fault.id} reads {direction}"


def _other_explanations(episode: Episode) -> str:
    doubtful_days = episode.days - episode.certain_days
    if not doubtful_days:
        return "none"
    rivals = listed([fault_text(rival) for rival in episode.rivals], most=1) or "various"
    if episode.certain_days:
        return f"{rivals}, on {counted(doubtful_days, 'day')}"
    return rivals
