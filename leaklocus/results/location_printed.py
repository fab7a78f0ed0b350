"""What the papers' methods add to the answer when they are run as printed."""

from typing import Any

from leaklocus.results.wording import worded
from numeric.locate.correlation import NominalCorrelation, NominalLeakUnsolved
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding
from numeric.locate.genetic import SizesNotFitted
from numeric.locate.interval import PrintedIntervalTest
from numeric.locate.printed_interval import Instant
from pipework.model.units import LITRE
from pipework.phrases import name_nodes


@worded.register
def _nominal_leak_unsolved(notice: NominalLeakUnsolved) -> str:
    return (
        f"The nominal leak has no solution at {name_nodes(notice.junctions)}, which are not "
        "ranked. Try a smaller --nominal-leak."
    )


@worded.register
def _sizes_not_fitted(notice: SizesNotFitted) -> str:
    return "As printed, the fitness is a correlation, which barely feels size: distrust the flows."


def nominal_payload(details: NominalCorrelation, evidence: Evidence) -> dict[str, Any]:
    ids = evidence.network.junction_ids
    instants = [
        {"time_s": time, "node": ids[junction], "correlation": correlation}
        for time, junction, correlation in details.instants
    ]
    return {"nominal_leak_lps": details.nominal_leak / LITRE, "instants": instants}


def nominal_note(details: NominalCorrelation, evidence: Evidence) -> str:
    size = evidence.network.units.show(details.nominal_leak, "flow")
    return f"As printed: the signatures are differences at a nominal leak of {size}."


def tables_payload(
    details: PrintedIntervalTest, evidence: Evidence, finding: Finding
) -> dict[str, Any]:
    sensors = evidence.sensors
    faults = [*(f"leak:{id}" for id in evidence.network.junction_ids), *sensors.names]
    # Each column's name, and the name and size of its unit.
    columns = [(f"leak:{each.node}", "lps", LITRE) for each in finding.candidates]
    columns += [(f"pressure:{id}", "m", 1.0) for id in sensors.pressure]
    columns += [(f"flow:{id}", "lps", LITRE) for id in sensors.flow]
    return {
        "residual_sensors": [sensors.names[row] for row in details.schedule.output_rows],
        "instants": [
            {
                "time_s": instant.time,
                "outside": instant.is_outside,
                "diagnosed": [faults[fault] for fault in instant.diagnosed],
                "table": [_column(instant, place, *each) for place, each in enumerate(columns)],
            }
            for instant in details.instants
        ],
    }


def _column(instant: Instant, place: int, fault: str, unit: str, size: float) -> dict[str, Any]:
    table = instant.table
    return {
        "fault": fault,
        f"estimates_{unit}": table.estimates[:, place] / size,
        f"distance_{unit}": table.distances[place] / size,
        "passes_gate": bool(table.passes_gate[place]),
    }


def tables_note(details: PrintedIntervalTest) -> str:
    undiagnosed = sum(not len(instant.diagnosed) for instant in details.instants)
    return (
        "As printed: one alarm detects, and each sample with an alarm is diagnosed on its own. "
        f"No fault passes the gate in {undiagnosed} of those {len(details.instants)}."
    )
