"""What would mislead every method, taken out of the evidence before any of them sees it."""

from numeric.locate.evidence import Evidence
from numeric.locate.finding import Request
from numeric.locate.tripped_controls import with_tripped_controls
from numeric.locate.verdict import verdict_on


def screened(evidence: Evidence, request: Request) -> Evidence:
    """Allow for controls that the leak has tripped, and set a faulty sensor's offset aside."""
    verdict = verdict_on(evidence, request.seed, request.progress)
    if verdict.alarm.raised or verdict.offset or verdict.excess_scatter:
        evidence = with_tripped_controls(evidence)
        verdict = verdict_on(evidence, request.seed, request.progress)
    return evidence.setting_aside(verdict.offset) if verdict.offset else evidence
