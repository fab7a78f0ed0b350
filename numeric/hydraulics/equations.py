"""A network's equations, set up once for many solves."""

from numeric.hydraulics.devices import links_of_kinds
from numeric.hydraulics.head_system import HeadSystem
from numeric.hydraulics.headloss import HeadLosses
from numeric.hydraulics.layout import Graph, Layout
from numeric.hydraulics.outflows import own_outlets
from numeric.hydraulics.recent import Recent
from numeric.hydraulics.switching import SwitchFinder
from pipework import Network
from pipework.model.boundary import States


class Equations:
    """All that does not depend on the operating point. Its parts hold scratch space."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.system = HeadSystem(network)
        self._graph = Graph(network, self.system.incidence)
        self._layouts = Recent[bytes, Layout]()
        self.head_losses = HeadLosses(network)
        self.switches = SwitchFinder(network)
        #: The valves whose setting is a loss coefficient or an opening.
        self.throttles = links_of_kinds(network, "TCV", "PCV")
        self.own_outlets = own_outlets(network)

    def layout(self, states: States) -> Layout:
        key = states.tobytes()
        if key not in self._layouts:
            self._layouts[key] = Layout(self._graph, states)
        return self._layouts[key]
