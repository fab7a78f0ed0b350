"""A saved calibration: the key `calibration` in the JSON file that `calibrate` writes."""

import base64
import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from numeric.calibration.learnt import LearntErrors, Posterior
from numeric.calibration.parameters import PARTS_OF_DAY
from numeric.calibration.scatter import Cause, Persistence
from pipework import InputError, Network
from pipework.arrays import Floats
from pipework.files import FilePath, read_text
from pipework.inp.reader import parse_inp
from pipework.inp.writer import inp_text

FORMAT_VERSION = 1
_HOW_TO_MAKE = "Write one with: leaklocus calibrate NETWORK READINGS -o calibration.json"
# Little-endian singles: seven digits are plenty for an uncertainty, and the file is half the size.
_PACKED = "<f4"


def calibration_payload(errors: LearntErrors) -> dict[str, Any]:
    """In SI units. Raises InputError for a network that an .inp file cannot hold."""
    posterior = errors.posterior
    prior = posterior.prior.tocoo()
    return {
        "format_version": FORMAT_VERSION,
        "original_inp": inp_text(errors.original),
        "fitted_inp": inp_text(errors.network),
        # An .inp file groups nodes and links by their kind, which may not be the network's order.
        "nodes": list(errors.network.node_places),
        "links": list(errors.network.link_places),
        "outflows": errors.outflows.tolist(),
        "throttled": [errors.network.links[link].id for link in errors.throttled],
        "sensors": list(errors.names),
        "gains": errors.gains.tolist(),
        "offsets": errors.offsets.tolist(),
        "noise": errors.noise.tolist(),
        "deviations": {cause.name.lower(): size for cause, size in errors.deviations.items()},
        "noise_persistence": errors.noise_persistence._asdict(),
        "demand_persistence": errors.demand_persistence._asdict(),
        "offset_deviation": errors.offset_deviation,
        "level_deviation": errors.level_deviation,
        "prior": {
            "columns": prior.shape[1],
            "row": prior.row.tolist(),
            "column": prior.col.tolist(),
            "value": prior.data.tolist(),
        },
        "directions": base64.b64encode(posterior.directions.astype(_PACKED).tobytes()).decode(),
        "remaining": posterior.remaining.tolist(),
    }


def read_calibration(path: FilePath) -> LearntErrors:
    """Raises InputError, which names the file."""
    text = read_text(path).content
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not a calibration, or cut short. {_HOW_TO_MAKE}") from None
    saved = data.get("calibration") if isinstance(data, dict) else None
    if not isinstance(saved, dict):
        raise InputError(f"{path}: holds no calibration. {_HOW_TO_MAKE}")
    if saved.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path}: the calibration's format_version is {saved.get('format_version')!r}, and "
            f"this leaklocus reads {FORMAT_VERSION}. Upgrade leaklocus, or calibrate again."
        )
    try:
        return _errors_of(saved)
    except KeyError as error:
        raise InputError(f"{path}: the calibration lacks {error}. Calibrate again.") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: the calibration is damaged: {error}") from None


def _errors_of(saved: dict[str, Any]) -> LearntErrors:
    network = parse_inp(saved["fitted_inp"], "fitted_inp")
    if {*saved["nodes"]} != {*network.node_places} or {*saved["links"]} != {*network.link_places}:
        raise ValueError("its nodes or links are not those of its model.")
    network = in_order(network, saved["nodes"], saved["links"])
    names = tuple(map(str, saved["sensors"]))
    throttled = tuple(map(network.link_index, saved["throttled"]))
    devices = int(np.sum(~network.columns.is_pipe))
    of_model = len(network.links) + len(network.junctions) + devices + len(network.nodes)
    size = of_model + (1 + PARTS_OF_DAY) * len(names) + len(throttled)
    deviations = saved["deviations"]
    errors = LearntErrors(
        original=parse_inp(saved["original_inp"], "original_inp"),
        network=network,
        outflows=_numbers(saved, "outflows", (len(network.junctions),)),
        throttled=throttled,
        names=names,
        gains=_numbers(saved, "gains", (len(names),), above=-1.0),
        offsets=_numbers(saved, "offsets", (PARTS_OF_DAY, len(names))),
        noise=_numbers(saved, "noise", (len(names),), above=0.0),
        deviations={cause: _size(deviations, cause.name.lower()) for cause in Cause},
        noise_persistence=_persistence(saved["noise_persistence"]),
        demand_persistence=_persistence(saved["demand_persistence"]),
        level_deviation=_size(saved, "level_deviation"),
        offset_deviation=0.0,
        posterior=_posterior(saved, size),
    )
    if "offset_deviation" in saved:
        deviation = float(_numbers(saved, "offset_deviation", ()))
        if deviation < 0:
            raise ValueError("'offset_deviation' must not be below zero.")
        return replace(errors, offset_deviation=deviation)
    # Such a file has not learnt how slow its noise is, so none of the slow part is taken to fade.
    slow = errors.noise_persistence.share * errors.noise**2 + errors.offsets.var(axis=0)
    of_loggers = slow[[name.startswith("pressure:") for name in names]]
    variance = of_loggers.sum() / (len(of_loggers) or 1)
    return replace(errors, offset_deviation=float(np.sqrt(variance)))


def in_order(network: Network, nodes: Iterable[str], links: Iterable[str]) -> Network:
    """With its elements in the order of these IDs."""
    return replace(
        network,
        nodes=[network.nodes[network.node_index(id)] for id in nodes],
        links=[network.links[network.link_index(id)] for id in links],
    )


def _posterior(saved: dict[str, Any], size: int) -> Posterior:
    prior = saved["prior"]
    remaining = _numbers(saved, "remaining", (len(saved["remaining"]),))
    directions = np.frombuffer(base64.b64decode(saved["directions"]), _PACKED).astype(float)
    if len(directions) != prior["columns"] * len(remaining) or not np.isfinite(directions).all():
        raise ValueError("'directions' does not go with 'prior' and 'remaining'.")
    values = _numbers(prior, "value", (len(prior["row"]),))
    # Some programs write every number with a point.
    columns = int(prior["columns"])
    return Posterior(
        prior=csr_array((values, (prior["row"], prior["column"])), shape=(size, columns)),
        directions=directions.reshape(columns, len(remaining)),
        remaining=remaining,
    )


def _persistence(saved: dict[str, Any]) -> Persistence:
    share = float(_numbers(saved, "share", ()))
    if not 0 <= share <= 1:
        raise ValueError("a persistence's 'share' must lie from 0 to 1.")
    return Persistence(share, _size(saved, "seconds"))


def _size(saved: dict[str, Any], key: str) -> float:
    return float(_numbers(saved, key, (), above=0.0))


def _numbers(
    saved: dict[str, Any], key: str, shape: tuple[int, ...], above: float = -np.inf
) -> Floats:
    numbers = np.array(saved[key], float)
    if numbers.shape != shape:
        raise ValueError(f"'{key}' has too many or too few numbers.")
    if not np.all(np.isfinite(numbers) & (numbers > above)):
        raise ValueError(f"'{key}' has a number that is missing or out of range.")
    return numbers
