"""Copulas that spread their mass evenly over the cells of a grid."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from evolve.copulas.base import Copula
from evolve.copulas.contract import Corner, Covariances, Law, SectionIntegrals, Traits
from evolve.copulas.measures import covariances, sections
from evolve.copulas.measures.grid import grid_measures
from evolve.copulas.tabulated import tabulated
from evolve.copulas.validity import TOLERANCE, cell_volumes, check_values, require, tolerance_of
from evolve.errors import InputError
from evolve.numerics.arrays import EPS, Array, Estimate, as_array, unit_grid
from evolve.numerics.functions import Functions

_MOST_BREAKS = 130  # along one axis; with more, adaptive quadrature takes minutes


class Bilinear(Copula):
    """A copula that is bilinear between given edges."""

    @property
    @abstractmethod
    def cell_edges(self) -> tuple[Array, Array]:
        """Along u and along v."""

    @abstractmethod
    def corner_values(self, i: Array, j: Array) -> list[Array]:
        """C at the corners of cell (i, j): (0, 0), (0, 1), (1, 0) and (1, 1)."""

    def _locate(self, u: Array, v: Array) -> tuple[list[Array], Array, Array, Array, Array]:
        found = []
        for x, edges in zip((u, v), self.cell_edges, strict=True):
            cell = np.searchsorted(edges[1:-1], x, side="right")
            width = edges[cell + 1] - edges[cell]
            found.append((cell, (x - edges[cell]) / width, width))
        (i, a, width), (j, b, height) = found
        return self.corner_values(i, j), a, b, width, height

    def distribution(self, u: Array, v: Array) -> Array:
        (c00, c01, c10, c11), a, b, _, _ = self._locate(u, v)
        return (1 - a) * (c00 + b * (c01 - c00)) + a * (c10 + b * (c11 - c10))

    def partial_u(self, u: Array, v: Array) -> Array:
        (c00, c01, c10, c11), _, b, width, _ = self._locate(u, v)
        return ((1 - b) * (c10 - c00) + b * (c11 - c01)) / width

    def partial_v(self, u: Array, v: Array) -> Array:
        (c00, c01, c10, c11), a, _, _, height = self._locate(u, v)
        return ((1 - a) * (c01 - c00) + a * (c11 - c10)) / height

    def log_density(self, u: Array, v: Array) -> Array:
        (c00, c01, c10, c11), _, _, width, height = self._locate(u, v)
        mass = (c11 - c01) - (c10 - c00)
        return np.where(mass > 1e-15 * c11, np.log(mass / (width * height)), -np.inf)

    def traits(self) -> Traits:
        many = max(map(len, self.cell_edges)) > _MOST_BREAKS
        return (
            Traits(many_kinks=True, cells=self.cell_edges)
            if many
            else Traits(breaks=self.cell_edges)
        )

    def known_gamma(self) -> Estimate:
        # Along a diagonal C is quadratic between the edges, so Simpson's rule is exact.
        along_u, along_v = self.cell_edges
        total = 0.0
        for flip in (False, True):
            edges = np.union1d(along_u, 1 - along_v if flip else along_v)
            x = np.concatenate([edges, (edges[1:] + edges[:-1]) / 2])
            ends, middles = np.split(self.excess(x, 1 - x if flip else x), [len(edges)])
            total += float(np.diff(edges) @ (ends[:-1] + 4 * middles + ends[1:])) / 6
        return Estimate(4 * total, 1e-15)

    def known_tails(self) -> tuple[float, float]:
        return 0, 0

    known_crossed_tails = known_tails


def as_matrix(name: str, given: ArrayLike, least: int) -> Array:
    """A two-dimensional array of finite numbers."""
    matrix = np.array(as_array(name, given))
    if matrix.ndim != 2 or min(matrix.shape) < least:
        raise InputError(
            f"{name} must be a matrix of at least {least} x {least}, not of shape {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{name} must be finite, but entry [{i}, {j}] is {matrix[i, j]}.")
    return matrix


def accumulate(masses: Array) -> Array:
    """The values on the nodes, given the mass of each cell."""
    values = np.zeros((masses.shape[0] + 1, masses.shape[1] + 1))
    values[1:, 1:] = masses.cumsum(axis=0).cumsum(axis=1)
    return values


def holds_masses(matrix: Array) -> bool:
    """Whether a matrix is meant as cell masses, rather than as values on the nodes."""
    return bool(matrix[0].sum() * len(matrix) > 0.5 and matrix[:, 0].sum() * matrix.shape[1] > 0.5)


def _balanced(masses: Array) -> Array:
    """Masses that are a copula's to single precision, moved by that much to be one's exactly."""
    masses = np.maximum(masses, 0)
    for axis in (0, 1):  # no line may hold more than its share
        masses /= np.maximum(masses.sum(axis, keepdims=True) * masses.shape[1 - axis], 1)
    rows, columns = (np.maximum(1 / masses.shape[k] - masses.sum(1 - k), 0) for k in (0, 1))
    return masses + np.outer(rows, columns) / max(rows.sum(), EPS)


class Interpolated(Bilinear):
    """The bilinear interpolant of values on a uniform grid, which are taken on trust."""

    def __init__(self, nodes: Array) -> None:
        self.nodes = nodes

    @cached_property
    def cell_edges(self) -> tuple[Array, Array]:
        return unit_grid(self.nodes.shape[0] - 1), unit_grid(self.nodes.shape[1] - 1)

    def corner_values(self, i: Array, j: Array) -> list[Array]:
        return [self.nodes[i + di, j + dj] for di in (0, 1) for dj in (0, 1)]

    def seen_from(self, corner: Corner) -> Law:
        masses = np.flip(cell_volumes(self.nodes), tuple(axis for axis in (0, 1) if corner[axis]))
        return Interpolated(accumulate(masses))

    def known_covariances(self, f: Functions, g: Functions) -> Covariances:
        return covariances.of_cells(cell_volumes(self.nodes), f, g)

    def known_sections(self, axis: int, g: Functions) -> SectionIntegrals:
        return sections.of_cells(cell_volumes(self.nodes), axis, g)

    def known_gradient(self) -> float:
        excess, total = self.nodes - np.outer(*self.cell_edges), 0.0
        for d in (excess, excess.T):  # a slope across a cell is linear along it
            slopes = np.diff(d, axis=0) * (len(d) - 1)
            low, high = slopes[:, :-1], slopes[:, 1:]
            total += float(np.mean(low * low + low * high + high * high)) / 3
        return total

    def known_margin_covariance(self, x: Any, y: Any) -> float:
        left, right = (
            tabulated(x, 0.0).cell_means(self.cell_edges[0]),
            tabulated(y, 0.0).cell_means(self.cell_edges[1]),
        )
        return float(left @ cell_volumes(self.nodes) @ right)


@dataclass(frozen=True, eq=False, repr=False)
class Checkerboard(Interpolated):
    """The copula with a given mass in each cell of a uniform grid; u runs down the rows.

    Parameters
    ----------
    masses
        A matrix that sums to 1, with equal row sums and equal column sums, to its own precision.

    Examples
    --------
    >>> float(evolve.Checkerboard([[0.4, 0.1], [0.1, 0.4]]).cdf(0.5, 0.5))
    0.4
    """

    masses: Any

    name = "checkerboard"
    positional = 1

    def __post_init__(self) -> None:
        masses, tolerance = as_matrix("the cell masses", self.masses, 1), tolerance_of(self.masses)
        what = f"the {masses.shape[0]} x {masses.shape[1]} matrix of masses"
        if abs(masses.sum() - 1) > max(tolerance, 1e-9):
            what += f", which sum to {masses.sum():.6g} and not to 1,"
        require(check_values(accumulate(masses), tolerance=tolerance), what)
        masses = _balanced(masses) if tolerance > TOLERANCE else masses
        vars(self).update(masses=masses, nodes=accumulate(masses))
        self.nodes[:, -1], self.nodes[-1] = self.cell_edges

    @classmethod
    def from_values(cls, values: ArrayLike) -> Self:
        """The copula that interpolates values on a grid.

        Parameters
        ----------
        values
            A matrix of C on the nodes of a uniform grid, edges included; u runs down the rows.

        Examples
        --------
        >>> evolve.Checkerboard.from_values([[0, 0, 0], [0, 0.5, 0.5], [0, 0.5, 1]]).masses[0]
        array([0.5, 0. ])
        """
        grid, tolerance = as_matrix("the grid of values", values, 2), tolerance_of(values)
        what = f"the {grid.shape[0]} x {grid.shape[1]} grid of values"
        require(check_values(grid, tolerance=tolerance), what)
        return cls(_balanced(cell_volumes(grid)) if tolerance > TOLERANCE else cell_volumes(grid))

    def draw(self, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        running = np.maximum(self.masses, 0).cumsum()
        pick, across, up = rng.random((3, n))
        cell = np.searchsorted(running, pick * running[-1], side="right")
        (rows, columns), (i, j) = self.masses.shape, np.divmod(cell, self.masses.shape[1])
        return (i + across) / rows, (j + up) / columns

    @cached_property
    def _exact(self) -> tuple[float, float, float]:
        return grid_measures(self.nodes - np.outer(*self.cell_edges))

    def known_tau(self) -> Estimate:
        return Estimate(self._exact[0], 1e-17 * self.masses.size + 1e-15)

    def known_rho(self) -> Estimate:
        return Estimate(self._exact[1], 1e-14)

    def known_l2(self) -> float:
        return self._exact[2]
