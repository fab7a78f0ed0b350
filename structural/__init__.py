"""Ranks without numbers: matchings, decompositions, exact generic rank, and meter graphs."""

from structural.decomposition import Decomposition, dulmage_mendelsohn
from structural.hydraulic import HydraulicModel
from structural.isolability import Verdicts, is_detectable, is_isolable, structural_verdicts
from structural.matching import maximum_matching, structural_rank
from structural.meter_graph import Fault, MeterGraph
from structural.model import StructuralModel

__all__ = [
    "Decomposition",
    "Fault",
    "HydraulicModel",
    "MeterGraph",
    "StructuralModel",
    "Verdicts",
    "dulmage_mendelsohn",
    "is_detectable",
    "is_isolable",
    "maximum_matching",
    "structural_rank",
    "structural_verdicts",
]
