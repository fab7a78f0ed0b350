"""Results with a place in the network, which export to a GIS."""

import json
import warnings
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

from leaklocus.render.geojson import Feature, geojson_features, may_be_degrees
from leaklocus.results.base import Result
from pipework import Network
from pipework.phrases import listed

GEOJSON_VERSION = 1


class MissingCoordinates(UserWarning):
    """Some features of a GeoJSON export have no geometry."""


class Places(NamedTuple):
    network: Network
    features: list[Feature]


def reference_system_warnings(network: Network) -> list[str]:
    """GeoJSON cannot say that its reference system is unknown."""
    if may_be_degrees(network):
        return []
    return [
        f"A GIS takes GeoJSON for longitude and latitude, and the coordinates of {network.name} "
        "are not. Assign the model's reference system to the layer, or it will be misplaced."
    ]


class PlacedResult(Result):
    """A result that also saves as GeoJSON."""

    formats: ClassVar[tuple[str, ...]] = (*Result.formats, ".geojson")

    @abstractmethod
    def _places(self) -> Places:
        """What a GIS is given."""

    def to_geojson(self) -> dict[str, Any]:
        """Give the result's places as GeoJSON, in the model's own coordinates.

        Returns
        -------
        dict
            A FeatureCollection with a ``format_version`` and ``warnings``. Each feature has the
            properties ``role``, ``element`` ("node" or "link") and ``id``, which is text. The
            others name their unit. A link's line runs through its vertices.

        Warns
        -----
        UserWarning
            If the model lacks coordinates for some features. Their geometry is None.

        Examples
        --------
        >>> import leaklocus
        >>> first = leaklocus.report("hanoi", "13,22").to_geojson()["features"][0]
        >>> first["properties"]["id"], first["geometry"]
        ('2', {'type': 'Point', 'coordinates': [6.0, -1.0]})
        """
        network, places = self._places()
        features = geojson_features(network, places)
        unplaced = [
            f"{place.element} {place.id}"
            for place, feature in zip(places, features, strict=True)
            if feature["geometry"] is None
        ]
        all_warnings = [*self.warnings, *reference_system_warnings(network)]
        if unplaced:
            text = (
                f"{network.name} lacks coordinates for {listed(list(dict.fromkeys(unplaced)))}, so "
                f"{len(unplaced):,} of the GeoJSON's {len(features):,} features have no geometry. "
                "Give the nodes coordinates, or join the features to your own layer by ID."
            )
            all_warnings.append(text)
            warnings.warn(text, MissingCoordinates, stacklevel=2)
        return {
            "type": "FeatureCollection",
            "format_version": GEOJSON_VERSION,
            "network": network.name,
            "warnings": all_warnings,
            "features": features,
        }

    def _text_file(self, suffix: str) -> str:
        if suffix == ".geojson":
            return json.dumps(self.to_geojson(), allow_nan=False) + "\n"
        return super()._text_file(suffix)
