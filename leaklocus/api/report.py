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
    causality: str = "mixed",
    seed: int = 0,
    **assumptions: Unpack[Assumptions],
) -> Report | ModelReport:
    """Say which leaks the sensors can detect and tell apart.

    Numbers are in the network file's units unless they carry their own, as "5L/s" does. The
    result's attributes are in SI units.

    Parameters
    ----------
    network
        An .inp file, a built-in network's name, a `Network`, a WNTR model or a networkx graph. Or
        a `StructuralModel` or its .json file, which takes no other argument than `causality`.
    pressure, flow
        The nodes with a pressure sensor and the links with a meter, as a list or as "13,22".
    sensors
        More of them, as `Sensors` or a file of kind,id.
    time
        The operating point, in hours from the model's start or as "3:00". The exact verdicts hold
        then.
    duration
        The limits under noise hold for a record this long from `time`, given in the same way.
    samples
        How many samples that record has. By default, one at each report step.
    leak_size
        The flow that coverage and search radii are stated for. By default 5% of the demand, and
        at least 1 L/s.
    sensor_faults
        Whether to judge a fault of each sensor too.
    calibration
        The result of `calibrate`, or its .json file: the fitted model and the learnt errors.
    causality
        For a structural model: "mixed", or "int" or "der" if a residual may only integrate or only
        differentiate.
    seed
        Fixes whatever is random.
    **assumptions
        A share is a fraction, or text such as "10%". Errors are standard deviations.

        - `pressure_noise`: of one reading, as a pressure. Default: 0.02 m.
        - `flow_noise`: the same, as a flow or as a percentage of the reading. Default: "1%".
        - `demand_uncertainty`: the share by which each junction's demand errs. Default: 10%.
        - `common_demand_uncertainty`: that by which all err together. Default: half of that.
        - `roughness_uncertainty`: that by which each pipe's roughness errs. Default: 5%.
        - `persistence`: the share of the demand error's variance that lasts. Default: 100%.
        - `false_alarm_rate`: how often a leak-free record may raise the alarm. Default: 1%.
        - `power`: how often the smallest detectable leak is detected. Default: 90%.
        - `confidence`: how often a search succeeds. Default: 95%.

    Returns
    -------
    Report or ModelReport
        The second for a structural model. A network with no hydraulic solution gets its exact
        verdicts alone, with a warning.

    Raises
    ------
    InputError
        For a file or an argument that cannot be used.
    NoSolutionError
        If the model's controls cannot be followed up to `time`.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.report("hanoi", pressure="13,22")
    >>> [group for group in found.groups if len(group) > 1]
    [['2', '3']]
    >>> round(found.leak_for_half, 2), found.limited_by
    (1.28, 'demand_uncertainty')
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
        return report_model(network, causality)
    if causality != "mixed":
        raise InputError("Causality is for structural models. A network has no derivatives.")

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
    return report_of(assess(study, sensor_faults=sensor_faults, with_advice=True))
