"""Adaptive Gauss-Lobatto quadrature of many integrals at once.

Each panel is split until the last Legendre coefficients of the integrand on it are negligible.
The nodes include the ends of the panel, so a kink or a step cannot hide beyond the last node,
and nobody has to say where the kinks are. SciPy's rules take one integral at a time, or need
a smooth integrand.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from evolve.numerics.arrays import EPS, Array, Estimate, quiet

ORDER = 17  # nodes on a panel: exact to degree 31, which spans three waves to rounding
MAX_DEPTH = 60  # halvings; a double has only 53 bits
PANELS_PER_INTEGRAL = 1500  # room for a dozen kinks, each chased to rounding
OUTER_PANELS = 600  # of a double integral, each of which costs ORDER inner integrals
_SINGLE_PANELS = 20_000  # a lone integral can afford many more
_CHUNK = 512  # panels per call of the integrand, so that its temporaries stay in cache


def _lobatto() -> tuple[Array, Array]:
    last = legendre.Legendre.basis(ORDER - 1)
    inner = last.deriv().roots().real
    inner -= last.deriv()(inner) / last.deriv(2)(inner)
    x = np.concatenate([[-1], (inner - inner[::-1]) / 2, [1]])
    weights = 1 / last(x) ** 2
    return (x + 1) / 2, weights / weights.sum()


NODES, WEIGHTS = _lobatto()
TO_LEGENDRE = np.linalg.inv(legendre.legvander(2 * NODES - 1, ORDER - 1))
_TAIL = np.ascontiguousarray(TO_LEGENDRE[-3:].T)

# Where a panel is cut: in half, or nearer to the end of the range that it touches, since
# singularities gather there.
CUTS = np.array([0.5, 0.25, 0.75])

Integrand = Callable[[Array, Array], Array]
"""Maps the integral of each panel, (panels,), and its nodes, (panels, ORDER), to the values:
(panels, ORDER) or (panels, components, ORDER)."""


@dataclass
class Level:
    """The panels at one depth. The next level holds the left, then the right parts of `split`."""

    owner: Array
    lo: Array
    width: Array
    values: Array
    error: Array
    split: Array
    cut: Array

    @property
    def nodes(self) -> Array:
        return self.lo[:, None] + self.width[:, None] * NODES


def _evaluate(f: Integrand, owner: Array, lo: Array, width: Array) -> Array:
    x = lo[:, None] + width[:, None] * NODES
    if len(x) <= _CHUNK:
        return f(owner, x)
    return np.concatenate(
        [f(owner[i : i + _CHUNK], x[i : i + _CHUNK]) for i in range(0, len(x), _CHUNK)]
    )


@quiet
def refine(
    f: Integrand,
    edges: Array,
    tolerance: float | Array,
    *,
    relative: float = 0.0,
    emphasis: Array | None = None,
    nested: bool = False,
    first: Array | None = None,
    budget: int = PANELS_PER_INTEGRAL,
) -> list[Level]:
    """Split panels until each meets the tolerance or the budget is spent.

    Parameters
    ----------
    edges : (integrals, panels + 1)
        The ascending panel edges of each integral.
    tolerance, relative
        The error allowed on one panel: absolute (a number, or one per integral), and relative
        to the integral, for an integrand of one component.
    emphasis : (components,)
        The weight of each component in the error.
    nested
        The last component is the error of the others, and sets the noise floor.
    first
        The values on the starting panels, where the caller has a faster way to them.
    budget
        Panels per integral. What is left unresolved stays in `Level.error`.
    """
    count, panels = edges.shape[0], edges.shape[1] - 1
    owner = np.repeat(np.arange(count), panels)
    lo, width = edges[:, :-1].ravel(), np.diff(edges, axis=1).ravel()
    cut = np.zeros((count, panels), dtype=int)
    if panels > 1:
        cut[:, 0], cut[:, -1] = 1, 2
    cut = cut.ravel()
    allowed = np.broadcast_to(tolerance, count)
    settled, spare = np.zeros(count), budget * count
    levels: list[Level] = []
    while True:
        values = first if first is not None and not levels else _evaluate(f, owner, lo, width)
        tail = np.abs(values.reshape(-1, ORDER) @ _TAIL) @ np.ones(3)
        if values.ndim == 3:
            tail = tail.reshape(len(lo), -1) @ (
                np.ones(values.shape[1]) if emphasis is None else emphasis
            )
        error, limit = width * tail, allowed[owner]
        if nested:
            limit = limit + width * values[:, -1].max(axis=1)
        if relative:
            size = width * (np.abs(values) @ WEIGHTS)
            limit = limit + relative * (settled + np.bincount(owner, size, count))[owner]
        split = np.flatnonzero((error > limit) & (width > 1e-15 * np.abs(lo)))
        most = spare // 4 if len(levels) < MAX_DEPTH else 0
        if len(split) > most:
            split = np.sort(split[np.argsort(-error[split])[:most]])
        error[split] = 0
        levels.append(Level(owner, lo, width, values, error, split, cut[split]))
        if not len(split):
            return levels
        if relative:
            size[split] = 0
            settled += np.bincount(owner, size, count)
        spare -= 2 * len(split)
        owner, lo, width, cut = owner[split], lo[split], width[split], cut[split]
        left = width * CUTS[cut]
        owner = np.concatenate([owner, owner])
        lo, width = np.concatenate([lo, lo + left]), np.concatenate([left, width - left])
        cut = np.concatenate([cut & 1, cut & 2])


def leaves(levels: list[Level]) -> Level:
    """The panels that were not split, from all levels."""
    keep = np.ones(sum(len(level.lo) for level in levels), dtype=bool)
    start = 0
    for level in levels:
        keep[start + level.split] = False
        start += len(level.lo)
    owner, lo, width, values, error = (
        np.concatenate([getattr(level, field) for level in levels])[keep]
        for field in ("owner", "lo", "width", "values", "error")
    )
    return Level(owner, lo, width, values, error, levels[-1].split, levels[-1].cut)


def totals(levels: list[Level], count: int) -> tuple[Array, Array]:
    """The integral of the first component, and its error, for each of `count` integrals."""
    final = leaves(levels)
    values = final.values if final.values.ndim == 2 else final.values[:, 0]
    return (
        np.bincount(final.owner, final.width * (values @ WEIGHTS), count),
        np.bincount(final.owner, final.error, count),
    )


def integrate(
    f: Callable[[Array], Array], edges: Array, tolerance: float = 1e-15, relative: float = 0.0
) -> Estimate:
    """The integral of `f` from the first of `edges` to the last."""
    levels = refine(
        lambda _, x: f(x), edges[None], tolerance, relative=relative, budget=_SINGLE_PANELS
    )
    value, error = totals(levels, 1)
    return Estimate(float(value[0]), float(error[0]))


def _within(nodes: Array) -> Array:
    """The end nodes moved in by rounding, so that a jump on a panel's edge stays outside it."""
    moved, nudge = nodes.copy(), 8 * EPS * np.abs(nodes[:, :: ORDER - 1])
    moved[:, :: ORDER - 1] += nudge * [1, -1]
    return moved


def allowance(nodes: Array, tolerance: float, span: float) -> Array:
    """The error allowed in the inner integral at each outer node: more on a narrower panel.

    An eighth of the tolerance keeps inner errors from steering the outer refinement.
    """
    widths = np.repeat(nodes[:, -1] - nodes[:, 0], ORDER)
    return tolerance / np.maximum(8 * widths, 1e-6 * span)


def integrate_twice(
    f: Callable[[Array, Array], Array], edges_x: Array, edges_y: Array, tolerance: float
) -> Estimate:
    """The integral of `f(x, y)` over a rectangle.

    `f` takes shapes (panels, 1) and (panels, ORDER). If it returns several components, the
    first is integrated and the others only guide the refinement to features that it may miss.
    """
    span = edges_x[-1] - edges_x[0]

    def across(_: Array, nodes: Array) -> Array:
        x = _within(nodes).ravel()
        allowed = allowance(nodes, tolerance, span)
        edges = np.broadcast_to(edges_y, (len(x), len(edges_y)))
        levels = refine(lambda owner, y: f(x[owner, None], _within(y)), edges, allowed)
        return np.stack([part.reshape(nodes.shape) for part in totals(levels, len(x))], axis=1)

    only_first = np.array([1.0, 0.0])
    final = leaves(
        refine(
            across, edges_x[None], tolerance, emphasis=only_first, nested=True, budget=OUTER_PANELS
        )
    )
    value, inner_error = final.width @ (final.values @ WEIGHTS)
    return Estimate(float(value), float(inner_error + final.error.sum()))
