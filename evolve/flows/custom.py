"""A flow with the user's own coefficient a(u). Only finite differences can solve it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import scipy

from evolve.errors import InputError
from evolve.flows.flow import Flow
from evolve.flows.modes import Modes
from evolve.formulas.functions import Function
from evolve.numerics.arrays import Array, brief, quiet, unit_grid

_SCANNED = 4096  # cells on which a is checked
_MESH = 1024  # elements for the gap, even in s where logit(u) = 2 sinh(s); it then has six digits
_DEEPEST = 32.0  # logit(u) at the last node, beyond which 1 - u has too few digits
_NEAR = 2.0 ** np.array([-30.0, -40.0])  # distances from an end at which a / u^2 is compared


def _mesh() -> Array:
    reach = np.arcsinh(_DEEPEST / 2)
    return scipy.special.expit(2 * np.sinh(np.linspace(-reach, reach, _MESH + 1)))


@dataclass(frozen=True)
class Custom(Flow):
    """`definition` is a formula in u, a callable, or two rows: values of u, and a at each."""

    definition: Any = None

    name = "custom"
    has_modes = False

    @quiet
    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.coefficient(self._nodes(_SCANNED)).any():
            raise InputError("the flow's coefficient is 0 everywhere; give one that is not.")
        if np.isinf(ends := self._function(np.array([0.0, 1.0]))).any():
            self._refuse(float(np.isinf(ends[1])), np.inf)

    @cached_property
    def _function(self) -> Any:
        if isinstance(self.definition, np.ndarray):
            return lambda u: np.interp(u, *self.definition)
        return Function("the flow's coefficient", self.definition, {"u": 0, "x": 0})

    @staticmethod
    def _nodes(cells: int) -> Array:
        return np.unique(np.concatenate([unit_grid(cells)[1:-1], _mesh(), _NEAR, 1 - _NEAR]))

    def table(self, grid: int) -> Array:
        """A definition that an archive can hold, and that is exact wherever a run looks."""
        u = np.union1d(self._nodes(_SCANNED), unit_grid(grid)[1:-1])
        return np.array([u, self.coefficient(u)])

    @property
    def label(self) -> str:
        return f"a = {self.definition}" if isinstance(self.definition, str) else "a(u) from Python"

    def _refuse(self, u: float, value: float) -> NoReturn:
        raise InputError(
            f"the flow's coefficient must be finite and not negative on [0, 1], but "
            f"{brief(self.definition)} gives {value:.6g} at u = {u:.6g}; use one such as "
            '"u*(1-u)". With a negative one the flow would leave the copulas.'
        )

    @quiet
    def coefficient(self, u: Array) -> Array:
        a = np.array(np.broadcast_to(self._function(u), u.shape), dtype=float)
        if len(bad := np.flatnonzero(~((a >= 0) & (a < np.inf)))):
            worst = bad[len(bad) // 2]
            self._refuse(u.flat[worst], a.flat[worst])
        return a

    @cached_property
    def gap(self) -> float:
        """By linear elements on a graded mesh and on every other node of it, extrapolated."""
        if not self.coefficient(self._nodes(_SCANNED))[_MESH // 4 : -_MESH // 4].all():
            return 0.0  # where a vanishes, nothing crosses
        fine, coarse = (self._least_eigenvalue(_mesh()[::stride]) for stride in (1, 2))
        return max(min((4 * fine - coarse) / 3, self._continuous_from), 0.0)

    @property
    def _continuous_from(self) -> float:
        """Where a is c u^2 near an end, every rate from c / 4 on is in the spectrum."""
        return min(self.tail_speeds) / 4

    @property
    def pure_decay(self) -> bool:  # type: ignore[override]
        return 0 < self.gap < self._continuous_from

    def _least_eigenvalue(self, u: Array) -> float:
        widths = np.diff(u)
        root = np.sqrt(2 * self.coefficient(u[1:-1]) / (widths[1:] + widths[:-1]))
        diagonal, beside = (
            root**2 * (1 / widths[1:] + 1 / widths[:-1]),
            root[1:] * root[:-1] / widths[1:-1],
        )
        least = {"select": "i", "select_range": (0, 0), "tol": 1e-300}
        return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, -beside, **least)[0])

    @cached_property
    def tail_speeds(self) -> tuple[float, float]:  # type: ignore[override]
        def limit(u: Array) -> float:
            far, near = self.coefficient(u) / _NEAR**2
            return float(near if np.isclose(far, near, 1e-3, 0) else 0 if near <= far else np.inf)

        return limit(_NEAR), limit(1 - _NEAR)

    def require_modes(self) -> NoReturn:
        raise InputError(
            f"a flow with your own coefficient ({self.label}) has no series and no exact paths; "
            "solve it by finite differences with --solver fd, or use a named flow."
        )

    def alive(self, time: float, horizon: float) -> int:
        self.require_modes()

    def modes(self, count: int, horizon: float) -> Modes:
        self.require_modes()

    def move(self, u: Array, time: Array, rng: np.random.Generator) -> Array:
        self.require_modes()
