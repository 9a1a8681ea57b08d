"""Where a pull leads: not to its target, but to the target diffused for an exponential time.

A mode of rate r tends to the target's coefficient times pull / (r + pull). Nothing damps that
series, so it is lengthened until its end no longer matters, and tapered.

Beside a singular target the tapered series may still ring, and so fail the check. What rings is
the part that was drawn so lately that the last modes have not faded. The target's checkerboard
then serves for that part, and the frame is a sum of copulas with positive weights.
"""

from functools import cached_property, lru_cache

import numpy as np

from evolve.copulas.families.basic import Independence
from evolve.flows.flow import Flow
from evolve.numerics.arrays import Array, unit_grid
from evolve.numerics.functions import FADE
from evolve.solvers.spectral.cells import Cells
from evolve.solvers.spectral.spectrum import Spectrum, probes, tapered
from evolve.solvers.spectral.sums import coupled, kendall_tau, overlapped, rho_weights, total
from evolve.solvers.start import Start

LENGTHS = (280, 560, 1120, 2240)
"""The modes along each axis that are tried in turn."""

_UNTAPERED = 0.66  # the share of the modes that the taper leaves as they are
_SETTLED = 1e-9  # change from half the modes to all; the rest is an eighth of it, or less


class Limit:
    """The series of the limit, with the sums that every frame needs of it."""

    def __init__(self, flow: Flow, target: Spectrum) -> None:
        f, g = target[:2]
        shares = flow.pull / flow.mode_rates(f.rates, g.rates)
        whole = target._replace(coefficients=target.coefficients * shares)
        self.spectrum, self._half = tapered(whole), tapered(whole, 0.5)
        self._flow = flow
        self._lately = FADE / min(
            k * modes.rates[int(_UNTAPERED * modes.count)]
            for k, modes in zip(flow.diffusivity, (f, g), strict=True)
            if k
        )
        self.on_grid = lru_cache(maxsize=1)(self._on_grid)
        self._mendings = lru_cache(maxsize=1)(self._mending)
        self.unsettled = self._change()

    def is_settled(self) -> bool:
        """Whether the second half of the modes hardly changes the cdf."""
        return self.unsettled <= _SETTLED

    def _change(self) -> float:
        added = self.spectrum.coefficients - self._half.coefficients
        (u, along_u), (v, along_v) = map(probes, self.spectrum[:2])
        change = self.spectrum._replace(coefficients=added).excess(u, v)
        return float(np.max(np.abs(change) * np.minimum.outer(along_u, along_v)))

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
        """What the modes beyond the last might add to tau, rho or the cdf."""
        f, g, a, _ = self._half
        a = a[
            : len(a) // 2 + 1 if f.rates[-1] else None, : g.count // 2 + 1 if g.rates[-1] else None
        ]
        rho, cross = self.sums[:2] - total(
            np.array([rho_weights(f, g, a.shape), coupled(f, g, a)]), a
        )
        return max(float(abs(rho) + abs(kendall_tau(rho, cross)) + abs(cross)), self.unsettled / 3)

    def _on_grid(self, cells: int) -> Array:
        return np.pad(self.spectrum.excess(*[unit_grid(cells)[1:-1]] * 2), 1)

    def mending(self, t: float, cells: int) -> Array:
        """What to add to a frame, to have the lately drawn part from the checkerboard."""
        return self._mendings(min(t, self._lately), cells)

    def _mending(self, since: float, cells: int) -> Array:
        (f, g, settled, _), flow = self.spectrum, self._flow
        share = -np.expm1(-flow.mode_law((f.rates, g.rates), since)[0])
        x, by_cells = unit_grid(cells), np.empty((cells + 1, cells + 1))
        Cells(Start(Independence()), flow, cells).fill(since, by_cells)
        by_series = self.spectrum._replace(coefficients=settled * share).excess(x[1:-1], x[1:-1])
        return by_cells - np.outer(x, x) - np.pad(by_series, 1)


def padded(a: Array, rows: int, columns: int) -> Array:
    """A matrix of coefficients, with zeros for further modes."""
    return np.pad(a, ((0, rows - len(a)), (0, columns - a.shape[1])))
