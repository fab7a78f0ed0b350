"""What would mislead every method, taken out of the evidence before any of them sees it."""

from dataclasses import dataclass, replace

from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Request
from numeric.locate.tripped_controls import with_tripped_controls
from numeric.locate.verdict import verdict_on
from pipework import Units
from pipework.notices import Notice


@dataclass(frozen=True)
class LeakLikeOffset(Notice):
    """A sensor is blamed as the likelier cause, but this leak would give the same readings."""

    leak: Leak
    units: Units


def screened(evidence: Evidence, request: Request) -> Evidence:
    """Allow for controls that the leak has tripped, and set a faulty sensor's offset aside."""
    if request.leaks > 1:
        evidence = replace(evidence, leaks_sought=request.leaks)
    verdict = verdict_on(evidence, request.seed, request.progress)
    if verdict.alarm.raised or verdict.offset or verdict.excess_scatter:
        evidence = with_tripped_controls(evidence)
        verdict = verdict_on(evidence, request.seed, request.progress)
    if verdict.rival_leak:
        evidence = evidence.noting(LeakLikeOffset(verdict.rival_leak, evidence.network.units))
    if verdict.offset:
        return evidence.setting_aside(verdict.offset, may_be_leak=bool(verdict.rival_leak))
    return evidence
