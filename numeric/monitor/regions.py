"""From a leak's chances along the pipes to the pipe to begin at, and the region to search."""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.special import softmax

from numeric.monitor.faults import Place, Search
from pipework import Network
from pipework.arrays import Floats, Ints
from pipework.model.topology import pipe_graph

# Points less likely than this, beside the best, are no rivals.
_NEGLIGIBLE_CHANCE = 1e-5
_MOST_POINTS = 300
# The choice of a pipe, and a region, take the errors' variance to be so many times larger. Other
# leaks, known or not, bend a signature in ways that the filter does not follow.
_SEARCH_CAUTION = 1.5
_REGION_CAUTION = 4.0


class Regions:
    """`links` and `log_priors` are those of the points. `radius` is in metres."""

    def __init__(
        self, network: Network, links: Ints, log_priors: Floats, radius: float, confidence: float
    ) -> None:
        self._network = network
        self._graph = pipe_graph(network)
        self._links = links
        self._log_priors = log_priors
        self._radius = radius
        self._confidence = confidence

    def search(self, place: Place) -> Search:
        """Where to send a crew."""
        assert place.log_chances is not None
        by_link = self._link_chances(place.log_chances, _SEARCH_CAUTION)
        links = likeliest(by_link)
        chances = by_link[links]
        distances = self._distances(links, links)
        # The pipe that leaves the shortest search, where any search beyond the radius fails.
        costs = np.where(distances <= self._radius, distances, 4 * self._radius) @ chances
        best = int(np.argmin(costs))
        region = dict.fromkeys([int(links[best]), *self._region(place.log_chances)])
        nearby = float(chances[distances[best] <= self._radius].sum())
        return Search(int(links[best]), tuple(region), nearby)

    def _link_chances(self, log_chances: Floats, caution: float) -> Floats:
        chances = softmax((log_chances - self._log_priors) / caution + self._log_priors)
        return np.bincount(self._links, chances).astype(float)

    def _region(self, log_chances: Floats) -> list[int]:
        by_link = self._link_chances(log_chances, _REGION_CAUTION)
        order = np.argsort(-by_link, kind="stable")
        count = np.searchsorted(np.cumsum(by_link[order]), self._confidence) + 1
        return [int(link) for link in order[:count]]

    def _distances(self, links: Ints, others: Ints) -> Floats:
        """Along pipes, between the links' middles. Infinite beyond the radius or so."""
        columns = self._network.columns
        nodes, places = np.unique([columns.start[links], columns.end[links]], return_inverse=True)
        from_nodes = dijkstra(self._graph, indices=nodes, limit=self._radius)
        from_links = from_nodes[places.reshape(2, -1)].min(axis=0)
        between = np.minimum(
            from_links[:, columns.start[others]], from_links[:, columns.end[others]]
        )
        between += (columns.length[links, None] + columns.length[others]) / 2
        return np.where(links[:, None] == others, 0.0, between)


def likeliest(chances: Floats) -> Ints:
    """Their places, the best first."""
    places = np.argsort(-chances, kind="stable")[:_MOST_POINTS]
    return places[chances[places] > _NEGLIGIBLE_CHANCE * chances.max()]
