"""The study that the arguments of `report`, `place` and `evaluate` describe."""

from leaklocus.api.assumptions import Assumptions
from leaklocus.api.calibrated import CalibrationLike, uncertainty_with, with_calibration
from leaklocus.api.inputs import Amount, Time, leak_size_of, span_of
from numeric.detection.study import Study
from pipework import Network, Sensors


def study_of(
    network: Network,
    sensors: Sensors,
    assumptions: Assumptions,
    *,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    leak_size: Amount | None = None,
    seed: int = 0,
    calibration: CalibrationLike = None,
) -> Study:
    """Raises InputError or NoSolutionError."""
    network, learnt = with_calibration(network, calibration)
    uncertainty = uncertainty_with(learnt, network, assumptions)
    span = span_of(network, time, duration, samples)
    return Study(
        network=network,
        sensors=sensors,
        span=span,
        uncertainty=uncertainty,
        leak_size=leak_size_of(network, span, leak_size),
        seed=seed,
        learnt=learnt,
    )
