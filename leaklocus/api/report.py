"""`report`: which leaks can these sensors detect and tell apart?"""

from typing import Unpack

from leaklocus.api.assumptions import Assumptions
from leaklocus.api.calibrated import CalibrationLike
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors
from leaklocus.api.model_report import is_structural_model, report_model
from leaklocus.api.study import study_of
from leaklocus.results.model_report import ModelReport
from leaklocus.results.report import Report, report_of
from leaklocus.results.wording import with_worded_errors
from numeric.detection.assessment import assess
from pipework import InputError, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids


@with_worded_errors
def report(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    leak_size: Amount | None = None,
    sensor_faults: bool = False,
    calibration: CalibrationLike = None,
    seed: int = 0,
    **assumptions: Unpack[Assumptions],
) -> Report | ModelReport:
    """Say which leaks the sensors can detect and tell apart. Raises InputError.

    `network` is an .inp path, an example's name, a Network, a WNTR model or a networkx graph.
    A StructuralModel, or the path of one in JSON, takes no other argument and gives a ModelReport.
    The exact verdicts hold at `time`; the limits under noise hold over `duration` from then.
    A `calibration`, from `calibrate` or its .json, gives the fitted model and the learnt errors.

    >>> [group for group in report("hanoi", pressure="13,22").groups if len(group) > 1]
    [['2', '3']]
    """
    if is_structural_model(network):
        # The number 0 is an ID too.
        has_ids = any(ids or ids == 0 for ids in (pressure, flow))
        has_sensors = has_ids or sensors or sensor_faults
        of_noise = (samples, leak_size, calibration, *assumptions.values())
        has_noise = any(value is not None for value in of_noise)
        has_time = str(time) != "0" or str(duration) != "0"
        if has_sensors or has_noise or has_time:
            raise InputError("A structural model holds its own sensors, and has no time or noise.")
        return report_model(network)

    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors)
    study = study_of(
        network,
        installed,
        assumptions,
        time=time,
        duration=duration,
        samples=samples,
        leak_size=leak_size,
        seed=seed,
        calibration=calibration,
    )
    return report_of(assess(study, sensor_faults=sensor_faults))
