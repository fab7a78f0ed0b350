"""The `calibration` argument of the commands that take one."""

import os
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.results.calibration import Calibration
from leaklocus.results.calibration_file import in_order, read_calibration
from numeric.calibration.learnt import LearntErrors
from numeric.detection.uncertainty import Uncertainty
from pipework import InputError, Network
from pipework.arrays import Mask
from pipework.files import FilePath
from pipework.inp.reader import parse_inp
from pipework.inp.writer import inp_text
from pipework.phrases import listed

CalibrationLike: TypeAlias = Calibration | FilePath | None

_LEARNT = (
    "demand_uncertainty",
    "common_demand_uncertainty",
    "roughness_uncertainty",
    "persistence",
)
# A model was made from the fitted one if so many of its pipes have the fitted roughness, within
# what an editor may round away.
_LEAST_SHARE_OF_PIPES = 0.75
_ROUNDING = 1e-3


def with_calibration(
    network: Network, calibration: CalibrationLike
) -> tuple[Network, LearntErrors | None]:
    """The network to work on, and what was learnt. Raises InputError.

    For the model that was calibrated, that network is the fitted one. The fitted model, edited or
    not, is used as it stands. Any other is refused. With no calibration, nothing changes.
    """
    if calibration is None:
        return network, None
    if isinstance(calibration, str | os.PathLike):
        errors = read_calibration(calibration)
    elif isinstance(calibration, Calibration):
        errors = calibration._errors
    else:
        raise TypeError("calibration must be the result of calibrate, or the path of its .json.")
    fitted = errors.network
    strangers = [
        *(network.node_places.keys() ^ fitted.node_places.keys()),
        *(network.link_places.keys() ^ fitted.link_places.keys()),
        *(set(network.junction_ids) ^ set(fitted.junction_ids)),
    ]
    if strangers:
        raise InputError(
            f"The calibration is not that of {network.name}: they differ in the nodes or links "
            f"{listed(sorted(set(strangers)))}. Calibrate this model."
        )
    ordered = in_order(network, fitted.node_places, fitted.link_places)
    if _is_same(ordered, errors.original):
        return replace(fitted, name=network.name, warnings=network.warnings), errors
    if not _has_fitted_pipes(ordered, errors):
        raise InputError(
            f"{network.name} is neither the model that was calibrated nor the fitted one. "
            "Calibrate it, or make your changes in the .inp file that calibrate wrote."
        )
    if not _is_same(ordered, fitted):
        warning = (
            f"{network.name} differs from the fitted model, and is used as it stands. "
            "The calibration's uncertainty does not allow for the difference."
        )
        ordered = replace(ordered, warnings=(*ordered.warnings, warning))
    return ordered, errors


def uncertainty_with(
    errors: LearntErrors | None, network: Network, stated: Assumptions
) -> Uncertainty:
    """With a calibration, a stated noise is that of sensors that it lacks. Raises InputError."""
    if errors is None:
        return parse_assumptions(network.units, stated)
    for name in _LEARNT:
        if stated.get(name) is not None:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag}: the calibration has learnt this. Leave one of them out.")
    return parse_assumptions(network.units, stated, errors.uncertainty())


def _is_same(network: Network, other: Network) -> bool:
    """As far as an .inp file tells."""
    other = in_order(other, network.node_places, network.link_places)
    if replace(other, name=network.name) == network:
        return True
    if network.columns.has_law.any() or other.columns.has_law.any():
        return False
    first, second = (inp_text(parse_inp(inp_text(each), each.name)) for each in (network, other))
    return first == second


def _has_fitted_pipes(network: Network, errors: LearntErrors) -> bool:
    """Judged on the pipes whose roughness the fit changed."""
    fitted = errors.network
    if (network.columns.kind != fitted.columns.kind).any():
        return False

    def agrees(other: Network) -> Mask:
        return np.isclose(other.columns.roughness, fitted.columns.roughness, _ROUNDING, atol=0)

    is_changed = ~agrees(in_order(errors.original, fitted.node_places, fitted.link_places))
    if not is_changed.any():
        return _is_same(network, fitted)
    return bool(agrees(network)[is_changed].mean() >= _LEAST_SHARE_OF_PIPES)
