"""The theory in sympy: head-loss laws, parallel pipes, and the equations of networks."""

from analytic.decoupling import DecoupledResiduals
from analytic.laws import Law
from analytic.loops import LoopForm
from analytic.network import NetworkEquations, two_node_network
from analytic.parallel import ParallelPipes
from analytic.symbols import dh, h_in, q, q_in, q_out

__all__ = [
    "DecoupledResiduals",
    "Law",
    "LoopForm",
    "NetworkEquations",
    "ParallelPipes",
    "dh",
    "h_in",
    "q",
    "q_in",
    "q_out",
    "two_node_network",
]
