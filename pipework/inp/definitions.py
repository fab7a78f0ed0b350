"""What the lines of nodes and links refer to: the options, patterns, curves and the map."""

import math

from pipework.inp.document import Document
from pipework.inp.options import read_options
from pipework.inp.sections import Line
from pipework.inp.words import LARGEST, defined, number, require
from pipework.model.elements import Curve, Pattern, Point

# EPANET drops the words of a line after this many.
_MOST_WORDS = 40


class Definitions:
    """`flow` and `length` are the SI sizes of the file's units. Curves are in those units."""

    def __init__(self, document: Document) -> None:
        self.options = read_options(document)
        self.units = self.options.units
        self.flow = self.units.size("flow")
        self.length = self.units.size("length")
        self.patterns = _read_patterns(document)
        self.curves = _read_curves(document)
        self.positions = {id: points[-1] for id, points in _points(document, "COORDINATES").items()}
        self.vertices = _points(document, "VERTICES")
        self._scaled_curves: dict[tuple[str, float, float], Curve] = {}

    def pattern(self, id: str) -> Pattern:
        """Raises WordError."""
        return defined(self.patterns, id, "time pattern")

    def curve(self, id: str, x_size: float, y_size: float) -> Curve:
        """The curve in SI, as one tuple for all its users. Raises WordError."""
        key = (id, x_size, y_size)
        if key not in self._scaled_curves:
            points = defined(self.curves, id, "curve")
            self._scaled_curves[key] = tuple((x * x_size, y * y_size) for x, y in points)
        return self._scaled_curves[key]


def _read_patterns(document: Document) -> dict[str, Pattern]:
    patterns: dict[str, list[float]] = {}

    def read_line(line: Line) -> None:
        multipliers = patterns.setdefault(line.words[0], [])
        require(line.words, 2, "the pattern's ID and its multipliers")
        multipliers.extend(map(number, line.words[1:]))
        if len(line.words) > _MOST_WORDS:
            document.warn(
                line,
                "all the multipliers on this line are read, "
                "where EPANET itself would keep only the first 39.",
            )

    document.read("PATTERNS", read_line)
    return {id: tuple(multipliers) for id, multipliers in patterns.items()}


def _read_curves(document: Document) -> dict[str, list[Point]]:
    """A fourth word, EPANET 2.3's type of curve, adds nothing: a curve's user gives its meaning."""
    curves: dict[str, list[Point]] = {}

    def read_line(line: Line) -> None:
        points = curves.setdefault(line.words[0], [])
        require(line.words, 3, "the curve's ID, x and y")
        points.append((number(line.words[1]), number(line.words[2])))

    document.read("CURVES", read_line)
    return curves


def _points(document: Document, section: str) -> dict[str, tuple[Point, ...]]:
    points: dict[str, list[Point]] = {}
    for line in document.sections[section]:
        if point := _point(line.words):
            points.setdefault(line.words[0], []).append(point)
        else:
            document.warn(line, "unreadable coordinates are left off the map.")
    return {id: tuple(own) for id, own in points.items()}


def _point(words: list[str]) -> Point | None:
    try:
        point = (float(words[1]), float(words[2]))
    except (ValueError, IndexError):
        return None
    return point if math.hypot(*point) < LARGEST else None
