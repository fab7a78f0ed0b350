"""`calibrate`: fit a model to leak-free readings."""

from datetime import datetime
from typing import TYPE_CHECKING

from leaklocus.api.assumptions import parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, timestamp
from leaklocus.results.calibration import Calibration
from leaklocus.results.calibration_warnings import calibration_warnings
from leaklocus.results.wording import with_worded_errors
from numeric.calibration.review import check_pressures
from numeric.calibration.samples import Samples, samples_of
from numeric.calibration.validation import calibrate_model
from numeric.hydraulics.measured_points import check_source_heads
from pipework import Network, load_network
from pipework.adapters import NetworkLike
from pipework.files import FilePath
from pipework.model.sensors import Ids
from pipework.model.units import parse_time
from pipework.progress import Progress, silent
from pipework.records.readings import Readings, tie_readings
from pipework.tables.series import read_series

if TYPE_CHECKING:
    from pandas import DataFrame


@with_worded_errors
def calibrate(
    network: NetworkLike,
    readings: "FilePath | DataFrame",
    *,
    check: "FilePath | DataFrame | None" = None,
    pressure: Ids = (),
    flow: Ids = (),
    sensors: SensorsLike = None,
    time: Time = 0,
    model_start: datetime | str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    pressure_noise: Amount | None = None,
    flow_noise: Amount | None = None,
    progress: Progress = silent,
) -> Calibration:
    """Fit roughness, demands and sensors' offsets to readings, and name what seems wrong.

    Parameters
    ----------
    network
        An .inp file, a built-in network's name, a `Network`, or a WNTR model.
    readings
        A file or a DataFrame, as for `locate`. Leaks that run all through it become part of the
        model, and none should start or end in it.
    check
        Other readings, on which the error is measured. Default: a quarter of `readings`, in blocks
        of time, which the fit then does not use.
    pressure, flow, sensors
        The sensors to use. Default: all of the readings' columns.
    time, model_start
        Elapsed times count from the model's `time`, and timestamps from `model_start`.
    day_first, encoding
        How to read dates such as 01/02/2026, and the files' text.
    pressure_noise, flow_noise
        First guesses at one reading's standard deviation, in the file's units or as "0.1m" and
        "2%". A day of readings outweighs them. Default: 0.02 m and 1%.
    progress
        Called with the stages done and their total.

    Returns
    -------
    Calibration
        Its `network` is the fitted model. `save` writes that to an .inp, and to a .json all that
        `report`, `place` and `locate` take as their `calibration`.

    Raises
    ------
    InputError
        For a bad file or argument.
    NoSolutionError
        If the model has no solution at any sample.

    Examples
    --------
    >>> from leaklocus import simulate
    >>> readings = simulate("hanoi", "13,22,30", flow="1", duration=24).to_frame()
    >>> readings["pressure:22"] += 0.5
    >>> fitted = calibrate("hanoi", readings)
    >>> round(fitted.rmse_before, 2), round(fitted.rmse_after, 2)
    (0.29, 0.0)
    """
    network = load_network(network, encoding)
    named = gather_sensors(network, pressure, flow, sensors, required=False, encoding=encoding)
    uncertainty = parse_assumptions(
        network.units, {"pressure_noise": pressure_noise, "flow_noise": flow_noise}
    )

    def read(source: "FilePath | DataFrame", *, is_check: bool) -> Readings:
        return tie_readings(
            read_series(source, day_first=day_first, encoding=encoding),
            network,
            wanted=named,
            offset=parse_time(time),
            model_start=timestamp(model_start),
            is_reference=is_check,
        )

    record = read(readings, is_check=False)
    check_record = None if check is None else read(check, is_check=True)
    calibrated = calibrate_model(
        network,
        _checked_samples(network, record),
        None if check_record is None else _checked_samples(network, check_record),
        uncertainty,
        progress,
    )
    return Calibration(
        warnings=calibration_warnings(calibrated, record, check_record), _calibrated=calibrated
    )


def _checked_samples(network: Network, record: Readings) -> Samples:
    check_source_heads(network, record)
    samples = samples_of(network, record)
    check_pressures(network, samples, record.name)
    return samples
