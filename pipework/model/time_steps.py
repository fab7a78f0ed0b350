"""EPANET's adjustments of a model's time steps."""

from dataclasses import replace

from pipework.model.network import Times

# EPANET's default.
_RULE_STEPS_PER_HYDRAULIC_STEP = 10


def with_workable_steps(times: Times) -> Times:
    """A step of zero or less takes its default, and none outlasts those that it must meet."""
    pattern_step = _positive_or(times.pattern_step, Times.pattern_step)
    report_step = _positive_or(times.report_step, pattern_step)
    longest = _positive_or(times.hydraulic_step, Times.hydraulic_step)
    hydraulic_step = min(longest, pattern_step, report_step)
    usual_rule_step = max(hydraulic_step // _RULE_STEPS_PER_HYDRAULIC_STEP, 1)
    return replace(
        times,
        pattern_step=pattern_step,
        report_step=report_step,
        hydraulic_step=hydraulic_step,
        rule_step=min(_positive_or(times.rule_step, usual_rule_step), hydraulic_step),
    )


def _positive_or(step: int, default: int) -> int:
    return step if step > 0 else default
