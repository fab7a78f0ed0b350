"""What a model's controls and rules say of its links and its calendar."""

from collections import defaultdict

from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.rules import parse_rules
from pipework.model.controls import Action, Attribute, TimeControl
from pipework.model.network import Network
from pipework.model.units import DAY, WEEK

# From a Monday, the weekend begins so many seconds in.
_WEEKEND = 5 * DAY


def controlled_links(network: Network) -> set[int]:
    """The places of the links that some control or rule acts on."""
    actions = [each.action for each in parse_controls(network, stored_lines(network.controls))]
    for rule in parse_rules(network, stored_lines(network.rules)):
        actions += [*rule.then_actions, *rule.else_actions]
    return {action.link for action in actions}


def has_weekly_timers(network: Network) -> bool:
    """Whether timed controls or rules make one day of a week unlike another.

    The model must run for a week, or have a timer as late as the weekend.
    """
    timers = [(time, timer) for time, timer in _timers(network) if time < WEEK]
    latest = max((time for time, _ in timers), default=0)
    if latest < DAY or (latest < _WEEKEND and network.times.duration < WEEK):
        return False
    by_day = defaultdict(set)
    for time, timer in timers:
        by_day[time // DAY].add((time % DAY, timer))
    return any(by_day[day] != by_day[0] for day in range(1, WEEK // DAY))


def _timers(network: Network) -> list[tuple[int, tuple[Action, ...]]]:
    """Each time from the model's start that a control or rule names, with what is then done."""
    timers: list[tuple[int, tuple[Action, ...]]] = []
    for control in parse_controls(network, stored_lines(network.controls)):
        if isinstance(control, TimeControl) and not control.is_daily:
            timers.append((control.time, (control.action,)))
    for rule in parse_rules(network, stored_lines(network.rules)):
        conditions = [condition for clause in rule.clauses for condition in clause]
        times = [each.value for each in conditions if each.attribute is Attribute.TIME]
        timers += [(round(time), rule.then_actions) for time in times]
    return timers
