"""Inverses of monotone functions, for whole arrays at once."""

from collections.abc import Callable

import numpy as np

from evolve.numerics.arrays import BELOW_ONE, EPS, Array, quiet

Excess = Callable[[Array, Array], Array]
"""Maps trial points and the indices of their problems to values that rise through zero."""


@quiet
def narrow(
    f: Excess, lo: Array, hi: Array, f_lo: Array, f_hi: Array, floor: float = 0.0
) -> tuple[Array, Array]:
    """Shrink brackets with f(lo) < 0 <= f(hi) to a few units in the last place, or to `floor`.

    This is Chandrupatla's method. Unlike SciPy's `find_root` it accepts infinite values and
    keeps the side that a quasi-inverse needs at a jump, and a step costs far less.
    """
    low, high = lo.astype(float), hi.astype(float)
    index = np.arange(len(lo))
    a, b, fa, fb = low.copy(), high.copy(), f_lo, f_hi
    t = fa / (fa - fb)
    t = np.where((t > 0) & (t < 1), t, 0.5)
    for _ in range(200):
        least = (EPS * np.maximum(np.abs(a), np.abs(b)) + floor) / np.abs(b - a)
        going = (least < 0.5) & (fa != 0)
        if not going.all():
            stop = ~going
            other = np.where(fa[stop] == 0, a[stop], b[stop])
            low[index[stop]] = np.minimum(a[stop], other)
            high[index[stop]] = np.maximum(a[stop], other)
            index, a, b, fa, fb, t, least = (x[going] for x in (index, a, b, fa, fb, t, least))
        if not len(index):
            break
        x = a + np.minimum(np.maximum(t, least), 1 - least) * (b - a)
        fx = f(x, index)
        same = (fx < 0) == (fa < 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)
        b, fb = np.where(same, b, a), np.where(same, fb, fa)
        a, fa = x, fx
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc)
        quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        t = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
    low[index], high[index] = np.minimum(a, b), np.maximum(a, b)
    return low, high


# Rungs that bracket a point of (0, 1) with its relative precision.
_LADDER = np.concatenate(
    [2.0 ** -np.arange(1020, 3, -1), np.arange(1, 8) / 8, 1 - 2.0 ** -np.arange(4, 54)]
)


@quiet
def solve_unit(f: Excess, count: int) -> Array:
    """For each of `count` problems, the least x in [0, 1] with f(x) >= 0. Never calls the ends."""
    index = np.arange(count)
    lo, hi = np.full(count, -1), np.full(count, len(_LADDER))
    f_lo, f_hi = np.full(count, -np.inf), np.full(count, np.inf)
    rung = np.full(count, int(np.searchsorted(_LADDER, 0.5)))
    stride = 2
    while len(index):
        value = f(_LADDER[rung], index)
        below = value < 0
        lo[index[below]], f_lo[index[below]] = rung[below], value[below]
        hi[index[~below]], f_hi[index[~below]] = rung[~below], value[~below]
        index = index[hi[index] - lo[index] > 1]
        left, right = lo[index], hi[index]
        rung = np.where(left < 0, right - stride, (left + right) // 2)
        rung = np.where(right == len(_LADDER), left + stride, rung).clip(left + 1, right - 1)
        stride *= 2
    roots = np.where(lo < 0, 0.0, 1.0)
    held = np.flatnonzero((lo >= 0) & (hi < len(_LADDER)))
    _, roots[held] = narrow(
        lambda x, i: f(x, held[i]), _LADDER[lo[held]], _LADDER[hi[held]], f_lo[held], f_hi[held]
    )
    return roots


def unit_table() -> Array:
    """Points of (0, 1), dense in the middle and geometric towards both ends."""
    ends = 2.0 ** -np.arange(6, 53, 0.125)
    points = np.concatenate([_LADDER, ends, np.arange(1, 4096) / 4096, 1 - ends])
    return np.unique(np.minimum(points, BELOW_ONE))


class Inverse:
    """The quasi-inverse of a non-decreasing function, bracketed by a table of its values."""

    @quiet
    def __init__(self, f: Callable[[Array], Array], points: Array, floor: float = 0.0) -> None:
        self.f, self.points, self.floor = f, points, floor
        self.values = np.fmax.accumulate(np.nan_to_num(f(points), nan=-np.inf, posinf=np.inf))

    def bracket(self, y: Array) -> tuple[Array, Array]:
        """Neighbouring points with f(lo) <= y <= f(hi); an end of the table past its range."""
        target = np.ravel(y)
        place = np.searchsorted(self.values, target)
        low = self.points[np.minimum(place, len(self.points) - 1)]
        high = low.copy()
        held = np.flatnonzero((place > 0) & (place < len(self.points)))
        place, target = place[held], target[held]
        low[held], high[held] = narrow(
            lambda x, i: self.f(x) - target[i],
            self.points[place - 1],
            self.points[place],
            self.values[place - 1] - target,
            self.values[place] - target,
            self.floor,
        )
        return low.reshape(np.shape(y)), high.reshape(np.shape(y))

    def __call__(self, y: Array) -> Array:
        return self.bracket(y)[1]


@quiet
def extrapolate(sequences: Array) -> tuple[Array, Array]:
    """The limit of each row, and its error. Rows are off by geometric terms, then by rounding.

    Aitken's process is applied up to four times, and the steadiest run of terms gives the limit.
    """
    runs: list[Array] = []
    wobbles = []
    while sequences.shape[-1] >= 4 and len(runs) < 5:
        steps = np.diff(sequences)
        moves = np.abs(steps)
        runs.append(sequences[..., -2:1:-1])  # the deepest first, so that it wins a tie
        wobbles.append((moves[..., :-2] + moves[..., 1:-1] + moves[..., 2:])[..., ::-1])
        bend = np.diff(steps)
        sequences = sequences[..., 2:] - np.where(bend == 0, 0, steps[..., 1:] ** 2 / bend)
    wobble = np.nan_to_num(np.concatenate(wobbles, axis=-1), nan=np.inf, posinf=np.inf)
    best = np.take_along_axis(np.concatenate(runs, axis=-1), wobble.argmin(-1)[..., None], -1)
    return best[..., 0], wobble.min(axis=-1)
