"""The probabilities of an Archimedean copula, with all their digits in every corner.

With a = phi(u), b = phi(v) and psi the inverse generator, each is a difference of psi or of its
slope. Where a difference cancels, it is found as the integral of the next derivative instead.
In r = log s, -psi'(s) ds is lambda dr, and psi''(s) ds is kappa lambda / s dr.
"""

from collections.abc import Callable

import numpy as np

from evolve.copulas.families.archimedean.generators import Generator
from evolve.numerics.arrays import Array
from evolve.numerics.logspace import log_add, softplus
from evolve.numerics.quadrature import refine, totals

_CANCELLED = 1e-4  # a difference below this share of its terms keeps under twelve digits
_CANCELLED_TWICE = 1e-2  # and a difference of such differences, under ten
_NEGLIGIBLE = 45.0  # e-folds of s, below which a generator without a heavy tail has no mass left
_RELATIVE = 1e-11  # a bound on the error of a panel, which the true error is far below


class Joined:
    """The generator at u = e^-x, at v = e^-y and at C(u, v) = e^-z; z is infinite where C = 0."""

    def __init__(self, g: Generator, x: Array, log_a: Array, y: Array, log_b: Array) -> None:
        self.g, self.x, self.log_a, self.y, self.log_b = g, x, log_a, y, log_b
        self.log_sum = log_add(self.log_a, self.log_b)
        # Where even L overflows, C is min(u, v) to the last digit, and `inverse` is infinite.
        z = np.fmax(np.where(self.log_sum == np.inf, 0, g.inverse(self.log_sum)), np.maximum(x, y))
        self.z = z if g.strict else np.where(self.log_sum < 0, z, np.inf)

    @property
    def _gap(self) -> Array:
        """log(b / a)."""
        gap = self.log_b - self.log_a
        if not np.isnan(gap).any():
            return gap
        tied = np.where(self.x == self.y, 0, (self.y - self.x) * np.inf)
        return np.where(np.isnan(gap), tied, gap)

    def log_conditional(self) -> Array:
        """log P(V <= v | U = u)."""
        ratio = self.g.log_lambda(self.z, self.log_sum) - self.g.log_lambda(self.x, self.log_a)
        return np.where(self.z == np.inf, -np.inf, ratio - softplus(self._gap))

    def log_density(self, margins: Array | None = None) -> Array:
        """`margins` is the sum of log lambda at u and at v, if that is at hand."""
        g, gap = self.g, np.abs(self._gap)
        if margins is None:
            margins = g.log_lambda(self.x, self.log_a) + g.log_lambda(self.y, self.log_b)
        log_lambda, log_kappa = g.log_lambda_kappa(self.z, self.log_sum)
        shape = log_lambda - margins + log_kappa
        return np.where(self.z == np.inf, -np.inf, shape - gap - 2 * np.log1p(np.exp(-gap)))

    def _log_slope(self, r: Array) -> Array:
        """log(-s psi'(s))."""
        return self.g.log_lambda(np.maximum(self.g.inverse(r), 1e-320), r)

    def _log_bend(self, r: Array) -> Array:
        """log(s^2 psi''(s))."""
        x = np.maximum(self.g.inverse(r), 1e-320)
        return self.g.log_lambda(x, r) + self.g.log_kappa(x, r)

    def _doubtful(self, cancelled: Array) -> Array:
        return cancelled & np.isfinite(self.z + self.log_a + self.log_b)

    def conditional_above(self) -> Array:
        """P(V > v | U = u); the arrays have one shape, here and below."""
        result, own = -np.expm1(self.log_conditional()), self.g.log_lambda(self.x, self.log_a)
        if (at := self._doubtful(result < _CANCELLED * (1 + np.abs(own) / 10))).any():
            start, scale = self.log_a[at], own[at, None]
            result[at] = _integral(
                lambda i, step: self._log_bend(start[i, None] + step) - step - scale[i],
                softplus(self._gap[at]),
            )
        return result

    def crossed(self) -> Array:
        """P(U <= u, V > v)."""
        result = -np.exp(-self.x) * np.expm1(self.x - self.z)
        if (at := self._doubtful(self.z - self.x < _CANCELLED * (1 + self.x / 10))).any():
            start = self.log_a[at]
            result[at] = _integral(
                lambda i, step: self._log_slope(start[i, None] + step), softplus(self._gap[at])
            )
        return result

    def survival(self) -> Array:
        """P(U > u, V > v), for u <= v."""
        tail = -np.expm1(-self.y)
        result = tail - self.crossed()
        if (at := self._doubtful(result < _CANCELLED_TWICE * tail)).any():
            # The weight of psi'' rises as s up to b, is b up to a, and falls to 0 at a + b.
            a, b, gap = (part[at][:, None] for part in (self.log_a, self.log_b, self._gap))
            last = softplus(gap)

            def falling(i: Array, step: Array) -> Array:
                return self._log_bend(a[i] + step) + np.log(np.expm1(np.fmax(last[i] - step, 0)))

            result[at] = (
                _integral(lambda i, s: self._log_bend(b[i] - s), np.full(len(b), _NEGLIGIBLE))
                + _integral(lambda i, s: self._log_bend(b[i] + s) - s, -gap[:, 0])
                + _integral(falling, last[:, 0])
            )
        return result


def _integral(log_f: Callable[[Array, Array], Array], widths: Array) -> Array:
    """For each i, the integral of exp(log_f(i, step)) over steps from 0 to its width."""

    def integrand(i: Array, t: Array) -> Array:
        return np.exp(log_f(i, t * widths[i, None]) + np.log(np.abs(widths[i, None])))

    edges = np.broadcast_to([0.0, 1.0], (len(widths), 2))
    return totals(refine(integrand, edges, 1e-320, relative=_RELATIVE, budget=60), len(widths))[0]
