"""Where a pull leads: not to its target, but to the target diffused for an exponential time.

A mode of rate r tends to the target's coefficient times pull / (r + pull). Nothing damps that
series, so it is lengthened until its end no longer matters, and tapered.
"""

from functools import cached_property, lru_cache

import numpy as np

from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array, unit_grid
from evolve.solvers.spectral.spectrum import Spectrum, probes, tapered
from evolve.solvers.spectral.sums import coupled, kendall_tau, overlapped, rho_weights, total

LENGTHS = (280, 560, 1120, 2240)
"""The modes along each axis that are tried in turn."""

_SETTLED = 1e-9  # change from half the modes to all; the rest is an eighth of it, or less


class Limit:
    """The series of the limit, with the sums that every frame needs of it."""

    def __init__(self, flow: Flow, target: Spectrum) -> None:
        f, g = target[:2]
        shares = flow.pull / flow.mode_rates(f.rates, g.rates)
        whole = target._replace(coefficients=target.coefficients * shares)
        self.spectrum, self._half = tapered(whole), tapered(whole, 0.5)
        self.on_grid = lru_cache(maxsize=1)(self._on_grid)

    def is_settled(self) -> bool:
        """Whether the second half of the modes hardly changes the cdf."""
        added = self.spectrum.coefficients - self._half.coefficients
        (u, along_u), (v, along_v) = map(probes, self.spectrum[:2])
        change = self.spectrum._replace(coefficients=added).excess(u, v)
        return bool(np.max(np.abs(change) * np.minimum.outer(along_u, along_v)) <= _SETTLED)

    def lengthen(self, other: Spectrum) -> None:
        """Go over to the modes of another series, along each axis where it has more."""
        f, g = (
            max(pair, key=lambda modes: modes.count)
            for pair in zip(self.spectrum[:2], other[:2], strict=True)
        )
        self.spectrum = Spectrum(
            f, g, padded(self.spectrum.coefficients, f.count, g.count), self.spectrum.error
        )

    @cached_property
    def coupled(self) -> Array:
        """G A G."""
        return coupled(*self.spectrum[:3])

    @cached_property
    def overlapped(self) -> Array:
        """M A M."""
        return overlapped(*self.spectrum[:3])

    @cached_property
    def sums(self) -> Array:
        """Rho, and the integrals of D_u D_v and of D^2."""
        f, g, a, _ = self.spectrum
        return total(np.array([rho_weights(f, g, a.shape), self.coupled, self.overlapped]), a)

    @cached_property
    def error(self) -> float:
        """What the modes beyond the last might add to tau or rho: less than the second half did."""
        f, g, a, _ = self._half
        a = a[
            : len(a) // 2 + 1 if f.rates[-1] else None, : g.count // 2 + 1 if g.rates[-1] else None
        ]
        rho, cross = self.sums[:2] - total(
            np.array([rho_weights(f, g, a.shape), coupled(f, g, a)]), a
        )
        return float(abs(rho) + abs(kendall_tau(rho, cross)) + abs(cross))

    def _on_grid(self, cells: int) -> Array:
        return np.pad(self.spectrum.excess(*[unit_grid(cells)[1:-1]] * 2), 1)


def padded(a: Array, rows: int, columns: int) -> Array:
    """A matrix of coefficients, with zeros for further modes."""
    return np.pad(a, ((0, rows - len(a)), (0, columns - a.shape[1])))
