"""Ranks without numbers: matchings, decompositions, exact rank, residual sets, meter graphs."""

from structural.causality import causal_verdicts
from structural.computation import ComputationOrder, Step, computation_order
from structural.decomposition import Decomposition, Part, dulmage_mendelsohn, equivalence_classes
from structural.hydraulic import HydraulicModel
from structural.isolability import Verdicts, is_detectable, is_isolable, structural_verdicts
from structural.matching import maximum_matching, structural_rank
from structural.meter_graph import Fault, MeterGraph
from structural.model import StructuralModel
from structural.residual_sets import ResidualSet, mso_sets, mtes_sets

__all__ = [
    "ComputationOrder",
    "Decomposition",
    "Fault",
    "HydraulicModel",
    "MeterGraph",
    "Part",
    "ResidualSet",
    "Step",
    "StructuralModel",
    "Verdicts",
    "causal_verdicts",
    "computation_order",
    "dulmage_mendelsohn",
    "equivalence_classes",
    "is_detectable",
    "is_isolable",
    "maximum_matching",
    "mso_sets",
    "mtes_sets",
    "structural_rank",
    "structural_verdicts",
]
