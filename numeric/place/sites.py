"""The junctions where a new pressure sensor may go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.detection.study import Study
from pipework import InputError
from pipework.notices import Notice
from pipework.phrases import counted

# The candidates' sensitivities and their covariance are held at once. These bound the two arrays:
# 64 MB of sensitivities, and a covariance of 1,000 by 1,000.
_MOST_SENSITIVITIES = 8_000_000
_MOST_CANDIDATES = 1000
# Whatever the memory, a sample has so many candidates for each sensor, to leave a real choice.
_LEAST_CANDIDATES_PER_SENSOR = 3


@dataclass(frozen=True)
class CandidatesCutOff(Notice):
    """These candidates have no open path to a source, and are left out."""

    junctions: tuple[str, ...]


@dataclass(frozen=True)
class CandidatesSampled(Notice):
    """Only a random sample of the candidates is `tried`."""

    total: int
    tried: int


def candidate_sites(
    study: Study, candidates: Sequence[str], budget: int, random: np.random.Generator
) -> tuple[list[str], list[Notice]]:
    """The IDs to choose among: those of `candidates`, or of any junction, that can take a sensor.

    Raises InputError unless there are enough for the budget.
    """
    sites, cut_off = _free_sites(study, candidates)
    if not sites:
        raise InputError("Every candidate is cut off, or has a sensor already.")
    if not 1 <= budget <= len(sites):
        raise InputError(
            f"The budget must lie from 1 to the {counted(len(sites), 'free candidate')}."
        )
    notices: list[Notice] = []
    if cut_off:
        notices.append(CandidatesCutOff(tuple(cut_off)))

    affordable = min(_MOST_SENSITIVITIES // len(study.network.junctions), _MOST_CANDIDATES)
    sample_size = max(affordable, _LEAST_CANDIDATES_PER_SENSOR * budget)
    if len(sites) > sample_size:
        notices.append(CandidatesSampled(total=len(sites), tried=sample_size))
        sample = np.sort(random.choice(len(sites), sample_size, replace=False))
        sites = [sites[index] for index in sample]
    return sites, notices


def _free_sites(study: Study, candidates: Sequence[str]) -> tuple[list[str], list[str]]:
    """The candidates that are supplied and have no sensor yet, and those that are cut off."""
    network = study.network
    ids = network.junction_ids
    junctions = study.supplied_junctions()
    asked = junctions
    if candidates:
        asked = np.array([network.junction_index(id) for id in candidates], int)
    supplied_ids = [ids[junction] for junction in np.intersect1d(asked, junctions)]
    free = [id for id in supplied_ids if id not in study.sensors.pressure]
    cut_off = [ids[junction] for junction in np.setdiff1d(asked, junctions)]
    return free, cut_off
