"""Does a report's advice come true when it is followed, and what does it cost?"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.common import public, show
from benchmarks.synthetic import street_grid
from leaklocus.api.study import study_of
from numeric.detection.advice import Advice
from numeric.detection.assessment import assess
from numeric.detection.needed_sizes import NeededSizes, needed_sizes
from numeric.detection.study import Study
from pipework import Network, Sensors, load_network

NETWORKS = ("Net3", "Modena", "C-Town", "L-TOWN", "ky4", "Micropolis", "Net6")
SENSORS = 8
GRID_JUNCTIONS = 100_000
GRID_SENSORS = 30


def followed(study: Study, advice: Advice) -> list[tuple[NeededSizes, Study]]:
    """Each change's promised sizes, and the study with that change made."""
    changes = [
        (each.sizes, replace(study, uncertainty=each.uncertainty))
        for each in (advice.limiting, advice.better_model)
        if each
    ]
    if longer := advice.longer_record:
        span = replace(study.span, samples=longer.samples)
        changes.append((longer.sizes, replace(study, span=span)))
    for sensor in advice.added_sensors:
        quantity, _, id = sensor.name.partition(":")
        added = Sensors([id]) if quantity == "pressure" else Sensors(flow=[id])
        changes.append((sensor.sizes, replace(study, sensors=study.sensors | added)))
    return changes


def measured(name: str, network: Network, sensor_count: int) -> list[object]:
    sites = np.random.default_rng(1).choice(network.junction_ids, sensor_count, replace=False)
    study = study_of(network, Sensors(sites.tolist()), {})
    start = time.process_time()
    advice = assess(study, with_advice=True).advice
    with_advice = time.process_time() - start
    start = time.process_time()
    assess(study)
    without = time.process_time() - start
    assert advice is not None

    errors = []
    for promised, changed in followed(study, advice):
        limits = assess(changed).limits
        assert limits is not None
        pairs = zip(promised, needed_sizes(limits.min_detectable), strict=True)
        errors += [0.0 if said == got else abs(said / got - 1) for said, got in pairs]
    seconds = [f"{without:.2f}", f"{with_advice:.2f}"]
    return [name, len(network.junctions), f"{max(errors):.1%}", *seconds]


def main() -> None:
    rows = [measured(name, load_network(public(name)), SENSORS) for name in NETWORKS]
    rows.append(measured("street grid", street_grid(GRID_JUNCTIONS), GRID_SENSORS))
    columns = ["network", "junctions", "largest error", "without advice [s]", "with advice [s]"]
    show(columns, rows)
