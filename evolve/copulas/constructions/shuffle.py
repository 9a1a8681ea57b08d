"""Shuffles of the comonotone copula."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.mixture import shares
from evolve.copulas.contract import Corner, Covariances, Law, SectionIntegrals, Traits
from evolve.copulas.families.basic import no_density
from evolve.copulas.families.family import REQUIRED, Alias
from evolve.copulas.families.ranges import UNIT
from evolve.copulas.measures import covariances, sections
from evolve.errors import InputError, NotACopulaError
from evolve.numerics.arrays import Array, Estimate, as_array, brief
from evolve.numerics.functions import Functions


@dataclass(frozen=True, repr=False)
class Shuffle(Copula):
    """The diagonal cut into vertical strips, which are put in a new order and may be flipped.

    Parameters
    ----------
    permutation
        The place along v of each strip, counted from 1 (or from 0).
    widths
        The widths of the strips, which sum to 1; equal unless given.
    flips
        For each strip, true (or -1) if its segment falls.

    Examples
    --------
    >>> evolve.Shuffle([2, 1]).sample(1, u=0.25)
    array([[0.25, 0.75]])
    """

    permutation: Sequence[int]
    widths: Sequence[float] | None = None
    flips: Sequence[bool] | None = None

    name = "shuffle"
    positional = 1

    def __post_init__(self) -> None:
        order = as_array("the permutation", self.permutation)
        count = order.size
        if (
            order.ndim != 1
            or not count
            or order.min() not in (0, 1)
            or (np.sort(order) - order.min() != np.arange(count)).any()
        ):
            raise NotACopulaError(
                f"the permutation must hold each of 1 to {count} once, "
                f"not {brief(self.permutation)}."
            )
        vars(self)["permutation"] = tuple((order - order.min() + 1).astype(int).tolist())
        if self.widths is not None:
            vars(self)["widths"] = shares("the widths", self.widths, count)
        if self.flips is not None:
            flips = as_array("flips", self.flips)
            marks = (-1, 1) if (flips == -1).any() else (0, 1)
            if flips.shape != (count,) or not np.isin(flips, marks).all():
                raise InputError(
                    f"flips must be {count} of true or false, not {brief(self.flips)}."
                )
            vars(self)["flips"] = tuple((flips == (-1 if -1 in marks else 1)).tolist())

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array, Array]:
        """The lower left corner (x, y), the width and the slope of each segment."""
        count = len(self.permutation)
        width = np.array(shares("the widths", self.widths, count))
        order = np.argsort(self.permutation)
        x, y = np.append(0, width.cumsum()[:-1]), np.empty(count)
        y[order] = np.append(0, width[order].cumsum()[:-1])
        slope = np.where(self.flips or False, -1.0, np.ones(count))
        return x[width > 0], y[width > 0], width[width > 0], slope[width > 0]

    def traits(self) -> Traits:
        return Traits(breaks=self._segments[:2])

    def seen_from(self, corner: Corner) -> Law:
        _, y, width, slope = (part[:: -1 if corner[0] else 1] for part in self._segments)
        places = np.argsort(np.argsort(-y if corner[1] else y))
        return Shuffle(places.tolist(), width.tolist(), ((slope < 0) ^ (sum(corner) == 1)).tolist())

    def distribution(self, u: Array, v: Array) -> Array:
        total = np.zeros(np.broadcast_shapes(u.shape, v.shape))
        for x, y, width, slope in zip(*self._segments, strict=True):
            a, b = np.clip(u - x, 0, width), np.clip(v - y, 0, width)
            total += np.minimum(a, b) if slope > 0 else np.maximum(a + b - width, 0)
        return total

    def _image(self, point: Array, backward: bool = False) -> Array:
        x, y, width, slope = self._segments
        x, y = (y, x) if backward else (x, y)
        order = np.argsort(x)
        k = order[np.searchsorted(x[order][1:], point, side="right")]
        return y[k] + np.where(slope[k] > 0, point - x[k], width[k] - (point - x[k]))

    def partial_u(self, u: Array, v: Array) -> Array:
        return 1.0 * (v >= self._image(u))

    def partial_v(self, u: Array, v: Array) -> Array:
        return 1.0 * (u >= self._image(v, backward=True))

    def log_density(self, u: Array, v: Array) -> Array:
        return no_density(u, v)

    def conditional_quantile(self, u: Array, p: Array) -> Array:
        return self._image(u)

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        return covariances.of_segments(self._segments, f, g)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals:
        return sections.of_segments(self._segments, axis, g)

    def known_tau(self) -> Estimate:
        x, y, width, slope = self._segments
        concordance = np.sign(x[:, None] - x) * np.sign(y[:, None] - y) + np.diag(slope)
        return Estimate(width @ concordance @ width, 1e-15)

    def known_rho(self) -> Estimate:
        x, y, width, slope = self._segments
        centred = (x + (width - 1) / 2) * (y + (width - 1) / 2)
        return Estimate(width @ (12 * centred + slope * width**2), 1e-15)

    def known_l2(self) -> float:
        x, y, width, slope = self._segments
        # The integral of C^2 is E[(1 - max(U, U'))(1 - max(V, V'))] over two draws. On different
        # segments each maximum belongs to one of the draws; on the same one they are order
        # statistics.
        p, q, within = 1 - x - width / 2, 1 - y - width / 2, slope * width**2 / 12
        later = (p[:, None] < p) & (q[:, None] < q)
        kernel = np.minimum(p[:, None], p) * np.minimum(q[:, None], q) + 2 * later * within[:, None]
        own = (p - width / 6) * (q - width / 6) + np.where(slope > 0, 1 / 18, -1 / 36) * width**2
        np.fill_diagonal(kernel, own)
        nodes = 0.5 + np.array([[-1], [0], [1]]) * np.sqrt(0.15)
        u, v = x + width * nodes, y + width * (0.5 + slope * (nodes - 0.5))
        against_product = np.array([5, 8, 5]) / 18 @ ((1 - u**2) * (1 - v**2) / 4) @ width
        return float(np.sqrt(width @ kernel @ width - 2 * against_product + 1 / 9))

    def _corner_tails(self, crossed: bool) -> tuple[float, float]:
        _, y, _, slope = self._segments
        first, last = (y.max(), y.min()) if crossed else (y.min(), y.max())
        heading = -1 if crossed else 1
        return float(y[0] == first and slope[0] == heading), float(
            y[-1] == last and slope[-1] == heading
        )

    def known_tails(self) -> tuple[float, float]:
        return self._corner_tails(False)

    def known_crossed_tails(self) -> tuple[float, float]:
        return self._corner_tails(True)


@dataclass(frozen=True)
class MayorTorrens(Alias):
    """Countermonotone on [0, alpha]^2 and comonotone beyond: generalized Archimedean too.

    Parameters
    ----------
    alpha
        From 0, the comonotone copula, to 1, the countermonotone one.
    tau, spearman
        Kendall's tau or Spearman's rho, in place of `alpha`.

    Examples
    --------
    >>> round(evolve.MayorTorrens(0.5).kendall_tau(), 6)
    0.5
    """

    alpha: float = REQUIRED

    name = "mayor_torrens"
    formula = "max(u + v - alpha, 0) on [0, alpha]^2, else min(u, v)"
    ranges: ClassVar = {"alpha": UNIT}
    example: ClassVar = {"alpha": 0.6}

    def same_as(self) -> Copula:
        return Shuffle([1, 2], [self.alpha, 1 - self.alpha], [True, False])
