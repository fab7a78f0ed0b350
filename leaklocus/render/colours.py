"""How a layer's values become colours, alike on a page and in a figure."""

from dataclasses import dataclass

import numpy as np

from leaklocus.render.map_data import Layer
from pipework.arrays import Floats
from pipework.model.units import rounded

# Viridis, reversed, which suits colour-blind readers: the worst junctions are the darkest.
_LIMIT_RAMP = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
# Lightness rises all the way, from a slate that recedes to a yellow that stands out.
LIKELIHOOD_RAMP = ("#687482", "#a5649b", "#ec654f", "#ffa81f", "#ffee2e")
# A quarter of the junctions lie between one colour and the next. The few at either end, such as
# those beside a source, share the end's colour.
_PERCENTILES = (2, 25, 50, 75, 98)
# Where the best junctions are sought, the very best has the last colour to itself.
_PERCENTILES_TO_BEST = (0, 25, 50, 75, 100)
_DIGITS = 3
_DIGITS_ON_LOG_SCALE = 2
#: On a scale of likelihood, a dot's radius grows from the first of these shares to the second.
DOT_GROWTH = (0.5, 1.35)


@dataclass(frozen=True)
class ColourScale:
    """Each junction's `shares` of the way along the `ramp`. `labels` are evenly spaced on it."""

    ramp: tuple[str, ...]
    shares: Floats
    labels: list[str]


def colour_scale(layer: Layer) -> ColourScale:
    """Junctions with no value keep NaN."""
    ramp = LIKELIHOOD_RAMP if layer.is_likelihood else _LIMIT_RAMP
    has_value = np.isfinite(layer.values)
    values = layer.values[has_value]
    shares = np.full(len(layer.values), np.nan)
    if not len(values):
        return ColourScale(ramp, shares, [])

    digits = _DIGITS_ON_LOG_SCALE if layer.scale == "log" else _DIGITS
    stops, labels = _distinct(_stops(layer, values), digits)
    if len(stops) == 1:
        shares[has_value] = np.where(values >= layer.floor, 0.5, 0.0)
        return ColourScale(ramp, shares, labels)
    steps = np.linspace(0, 1, len(stops))
    if layer.scale == "log":
        shares[has_value] = np.interp(np.log(np.maximum(values, stops[0])), np.log(stops), steps)
    else:
        shares[has_value] = np.interp(values, stops, steps)
    if values.min() < stops[0] and rounded(values.min(), digits) != labels[0]:
        labels[0] = f"≤ {labels[0]}"
    if values.max() > stops[-1] and rounded(values.max(), digits) != labels[-1]:
        labels[-1] = f"≥ {labels[-1]}"
    return ColourScale(ramp, shares, labels)


def _stops(layer: Layer, values: Floats) -> Floats:
    """The values at even steps along the ramp."""
    high = values.max()
    low = min(max(values.min(), layer.floor), high)
    if layer.scale == "log" and low > 0:
        return np.geomspace(low, high, 4)
    if layer.scale != "quantile":
        return np.linspace(low, high, 5)
    percentiles = _PERCENTILES_TO_BEST if layer.is_likelihood else _PERCENTILES
    shown = values[values >= low]
    # Many equal values, such as radii that span the network, would take several steps.
    stops = np.percentile(shown, percentiles)
    if (np.diff(stops) > 0).all():
        return np.asarray(stops)
    return np.asarray(np.percentile(np.unique(shown), percentiles))


def _distinct(stops: Floats, fewest_digits: int) -> tuple[Floats, list[str]]:
    """The stops that differ by more than rounding, with the fewest digits that tell them apart."""
    for digits in range(fewest_digits, 2 * _DIGITS + 1):
        stop_by_label = {rounded(stop, digits): stop for stop in stops.tolist()}
        if len(stop_by_label) == len(stops):
            break
    return np.array(list(stop_by_label.values())), list(stop_by_label)
