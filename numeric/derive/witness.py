"""The numerical searches for slopes at which a minor of the sensitivities changes its sign."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from analytic.loops import BorderedLoops
from pipework.arrays import Floats

# A determinant's sign is trusted up to this condition number, which leaves it four good digits.
_WORST_CONDITION = 1e12
# Judgements. One slope alone is changed by no more than this factor, to keep the witness tame.
_LARGEST_LONE_CHANGE = 1e3
# Slopes that are known to favour a sign are changed by these factors, until they win.
_FACTORS = np.logspace(0.5, 8, 16)
# With nothing known, so many random slopes are tried, spread over up to so many natural logs.
_RANDOM_TRIES = 200
_WIDEST_SPREAD = 5.0
# Near enough to a zero for one slope to do the rest.
_HALVINGS = 12
_DIGITS = 4
# Pairs of sensors are screened at so many random slopes, spread over so many natural logs.
_SCREENINGS = 12
_SCREENING_SPREAD = 2.0
# A minor under this share of the largest product of two sensitivities may be rounding.
_NEGLIGIBLE = 1e-9


def rounded(slopes: Floats) -> Floats:
    """To four significant digits, so that a witness is easy to copy."""
    return np.array([float(f"{slope:.{_DIGITS}g}") for slope in slopes])


def steady_sensor_pairs(bordered: BorderedLoops, start: Floats, seed: int) -> list[tuple[int, int]]:
    """Those whose minor is not seen to change sign, and so may never be zero: clearest first."""
    random = np.random.default_rng(seed)
    loops = bordered.loops
    firsts, seconds = np.triu_indices(len(bordered.left) - loops, 1)
    contrasts = []
    for spread in np.linspace(0, _SCREENING_SPREAD, _SCREENINGS):
        slopes = start * np.exp(spread * random.standard_normal(len(start)))
        matrix = (bordered.left * slopes) @ bordered.right.T
        loop_flows = np.linalg.solve(matrix[:loops, :loops], matrix[:loops, loops:])
        one, other = (matrix[loops:, loops:] - matrix[loops:, :loops] @ loop_flows).T
        straight = one[firsts] * other[seconds]
        crossed = one[seconds] * other[firsts]
        minors = straight - crossed
        is_clear = np.abs(minors) > _NEGLIGIBLE * np.abs(one).max() * np.abs(other).max()
        sizes = np.abs(straight) + np.abs(crossed)
        contrasts.append(np.divide(minors, sizes, out=np.zeros(len(minors)), where=is_clear))
    is_steady = (np.min(contrasts, axis=0) >= 0) | (np.max(contrasts, axis=0) <= 0)
    order = np.argsort(-np.abs(np.mean(contrasts, axis=0)), kind="stable")
    return [(int(firsts[place]), int(seconds[place])) for place in order if is_steady[place]]


class Determinant:
    """That of a square bordered loop matrix, as a function of the slopes. It is linear in each."""

    def __init__(self, bordered: BorderedLoops) -> None:
        self._left = bordered.left.astype(float)
        self._right = bordered.right.astype(float)
        self._is_symbol = np.array([slope.is_Symbol for slope in bordered.slopes], bool)

    def zero(self, start: Floats, leads: Iterable[Sequence[int]], seed: int) -> Floats | None:
        """Slopes between two at which the signs differ by a margin over rounding, or None.

        Each of the `leads` lists columns that decide the sign when their slopes are extreme.
        """
        if (found := self._zero_by_one_slope(start)) is not None:
            return found
        with_sign = {self._sign(start): start}
        for slopes in self._trials(start, list(leads), seed):
            sign = self._sign(slopes)
            with_sign.setdefault(sign, slopes)
            if 1 in with_sign and -1 in with_sign:
                found = self._zero_by_one_slope(self._bisected(with_sign[1], with_sign[-1]))
                if found is not None:
                    return found
                del with_sign[sign]
        return None

    def _trials(self, start: Floats, leads: list[Sequence[int]], seed: int) -> Iterator[Floats]:
        level = np.full(len(start), np.median(start))
        for factor in _FACTORS:
            for base in (start, level):
                for columns in leads:
                    for change in (factor, 1 / factor):
                        slopes = base.copy()
                        slopes[list(columns)] *= change
                        yield slopes
        random = np.random.default_rng(seed)
        for spread in np.linspace(0, _WIDEST_SPREAD, _RANDOM_TRIES):
            yield level * np.exp(spread * random.standard_normal(len(start)))

    def _matrix(self, slopes: Floats) -> Floats:
        return (self._left * slopes) @ self._right.T

    def _sign(self, slopes: Floats) -> int:
        """Zero where rounding could have turned it."""
        # Each entry errs in proportion to the sizes of its terms, so those weigh the errors.
        sizes = (np.abs(self._left) * slopes) @ np.abs(self._right).T
        matrix = self._matrix(slopes)
        sign, _ = np.linalg.slogdet(matrix)
        if not sign:
            return 0
        condition = np.sum(np.abs(np.linalg.inv(matrix).T) * sizes)
        return int(sign) if condition < _WORST_CONDITION else 0

    def _bisected(self, positive: Floats, negative: Floats) -> Floats:
        for _ in range(_HALVINGS):
            middle = np.sqrt(positive * negative)
            if np.linalg.slogdet(self._matrix(middle))[0] > 0:
                positive = middle
            else:
                negative = middle
        return rounded(positive)

    def _zero_by_one_slope(self, slopes: Floats) -> Floats | None:
        """The slope that needs the least change is solved for."""
        if not self._sign(slopes):
            return None
        # Scaling a slope by t scales the determinant by 1 - share + t * share.
        solved = np.linalg.solve(self._matrix(slopes), self._left)
        shares = slopes * np.sum(self._right * solved, axis=0)
        is_able = (shares < -1 / _LARGEST_LONE_CHANGE) | (shares > 1 + 1 / _LARGEST_LONE_CHANGE)
        columns = np.flatnonzero(self._is_symbol & is_able)
        if not len(columns):
            return None
        factors = 1 - 1 / shares[columns]
        best = np.argmin(np.abs(np.log(factors)))
        is_changed = np.arange(len(slopes)) == columns[best]
        found = np.where(is_changed, slopes * factors[best], slopes)
        signs = [self._sign(np.where(is_changed, found * step, found)) for step in (0.5, 2)]
        return found if signs[0] * signs[1] < 0 else None
