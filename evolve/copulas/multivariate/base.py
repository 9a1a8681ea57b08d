"""What every copula of three or more variables offers."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from evolve import limits
from evolve.copulas.base import Copula
from evolve.copulas.labels import pointwise
from evolve.copulas.multivariate.rules import Expectation, Functions, Rule, panels
from evolve.copulas.naming import Named, Verbatim, in_short
from evolve.errors import EvolveWarning, InputError, unknown
from evolve.numerics.arrays import (
    BLOCK,
    Array,
    Seed,
    as_array,
    as_count,
    as_generator,
    as_number,
    as_unit,
    brief,
    interior,
    quiet,
)

MAX_DIM = 1000
FINEST = 1e-4  # the least width of a rule, which then has half a million nodes
_WARN_FROM = 1e-8  # the estimated error of a value of the cdf


def as_dim(name: str, dim: Any) -> int:
    """A number of variables that is more than two."""
    if dim is None:
        raise InputError(f"{name} needs its number of variables; give dim=3, or more.")
    if (dim := as_count(f"dim of {name}", dim, 2)) == 2:
        raise InputError(
            f"this class is for three or more variables; for two, use evolve.{name.title()}."
        )
    limits.require_within("the number of variables", dim, MAX_DIM, "take fewer")
    return dim


def as_names(names: Any, dim: int) -> tuple[str, ...] | None:
    """A different name for each variable, or None."""
    if names is None:
        return None
    given = list(names) if np.iterable(names) and not isinstance(names, str) else []
    if not all(isinstance(name, str) for name in given) or not len(given) == len(set(given)) == dim:
        raise InputError(f"names must be a list of {dim} different texts, not {brief(names)}.")
    return tuple(map(str, given))


class _ForTwo(InputError, AttributeError):
    """A method that only a copula of two variables has."""


class Multivariate(Named, ABC):
    """A copula of three or more variables. `str(c)` is its spec.

    It is not a `Copula`, which has two; `pair` gives those. A subclass states the five abstract
    methods, whose `points` have a row for each point and a column for each variable.

    Attributes
    ----------
    dim : int
        The number of variables.
    names : tuple of str, or None
        Their names, if they have any.

    Examples
    --------
    >>> c = evolve.copula("clayton(theta=2, dim=3)")
    >>> isinstance(c, evolve.Multivariate), c.dim
    (True, 3)
    """

    dim: int
    names: Sequence[str] | None

    # What each family states.

    @abstractmethod
    def distribution(self, points: Array) -> Expectation:
        """The cdf at points of (0, 1]^d."""

    @abstractmethod
    def log_density(self, points: Array) -> Array:
        """The log density at points of (0, 1)^d."""

    @abstractmethod
    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Independent points."""

    @abstractmethod
    def select(self, indices: list[int]) -> Any:
        """The copula of two or more different variables, in the order given."""

    @abstractmethod
    def rule_on(self, edges: Array) -> Rule:
        """A rule for functions that are smooth on each panel, given the panels' inner edges."""

    def grid_values(self, axes: list[Array]) -> Expectation:
        """The cdf on a grid in (0, 1]^d, for a family that can share the work among its nodes."""
        points = np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)
        values, error = self.distribution(points.reshape(-1, self.dim))
        return Expectation(values.reshape(points.shape[:-1]), error)

    # What follows from that.

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.dim} variables: {in_short(self)[1:-1]}>"

    if not TYPE_CHECKING:  # or a checker would accept any name

        def __getattr__(self, name):
            if name.startswith("_") or not hasattr(Copula, name):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            raise _ForTwo(f"{name} is for two variables; choose them, as in c.pair(0, 1).{name}.")

    def arguments(self) -> dict[str, Any]:
        given = {key: value for key, value in super().arguments().items() if key != "names"}
        return given | ({"names": tuple(map(Verbatim, self.names))} if self.names else {})

    def names_of(self, indices: list[int]) -> tuple[str, ...] | None:
        """The names of some of the variables, if they have any.

        Parameters
        ----------
        indices
            Their numbers, from 0.

        Examples
        --------
        >>> c = evolve.MultivariateGaussian(0.5, dim=3, names=["a", "b", "c"])
        >>> c.names_of([2, 0])
        ('c', 'a')
        """
        return tuple(self.names[i] for i in indices) if self.names else None

    def cdf(self, *u: ArrayLike) -> Any:
        """P(U_1 <= u_1, ..., U_d <= u_d). It warns if a value may be off by more than 1e-8.

        Parameters
        ----------
        *u
            For each variable a number or an array in [0, 1], and these broadcast; or one array
            whose last axis runs over the variables.

        Examples
        --------
        >>> evolve.copula("clayton(theta=1, dim=3)").cdf(0.5, 0.5, [0.5, 1]).round(4)
        array([0.25  , 0.3333])
        """
        return self._pointwise(self._cdf, u)

    def _cdf(self, points: Array) -> Array:
        result = points.min(axis=1)
        if (inner := (result > 0) & (np.sum(points < 1, axis=1) > 1)).any():
            result[inner] = self._stated(self.distribution(points[inner]))
        return result

    def _stated(self, found: Expectation) -> Array:
        if not found.error <= _WARN_FROM:
            message = f"the cdf of {in_short(self)} may be off by {found.error:.1e}."
            warnings.warn(message, EvolveWarning, stacklevel=2)
        return found.values

    def logpdf(self, *u: ArrayLike) -> Any:
        """The logarithm of `pdf`, computed without passing through it.

        Parameters
        ----------
        *u
            As for `cdf`.

        Examples
        --------
        >>> round(float(evolve.copula("gumbel(theta=3, dim=500)").logpdf([0.5] * 500)))
        575
        """
        return self._pointwise(lambda points: self.log_density(interior(points)), u)

    def pdf(self, *u: ArrayLike) -> Any:
        """The density; that of the continuous part, where there is a singular one.

        On a face of the cube it is the value at the nearest point inside.

        Parameters
        ----------
        *u
            As for `cdf`.

        Examples
        --------
        >>> round(float(evolve.copula("clayton(theta=1, dim=3)").pdf(0.5, 0.5, 0.5)), 6)
        1.5
        """
        return self._pointwise(lambda points: np.exp(self.log_density(interior(points))), u)

    def _pointwise(self, f: Callable[[Array], Array], u: Sequence[Any]) -> Any:
        given = f"{len(u)} arguments"
        if len(u) == 1:
            table = u[0] if np.ma.isMaskedArray(u[0]) else as_array("the points", u[0])
            given = f"an array of shape {table.shape}"
            if hasattr(u[0], "iloc") and table.ndim == 2:  # a frame's columns keep its labels
                named = self.names and sorted(self.names) == sorted(map(str, u[0].columns))
                columns = u[0].rename(columns=str)[list(self.names or ())] if named else u[0]
                u = [column for _, column in columns.items()]
            elif table.ndim:
                u = list(np.moveaxis(table, -1, 0))
        if len(u) != self.dim:
            raise InputError(
                f"this copula has {self.dim} variables, but is given {given}; give one argument "
                f"for each variable, or one array of shape (n, {self.dim})."
            )

        def flat(*columns: Array) -> Array:
            return f(np.column_stack(columns)) if len(columns[0]) else np.empty(0)

        return pointwise(flat, True, **{f"u{i + 1}": x for i, x in enumerate(u)})

    @quiet
    def on_grid(self, nodes: ArrayLike) -> Array:
        """The cdf at every combination of nodes, with an axis for each variable.

        Parameters
        ----------
        nodes
            Numbers in [0, 1], the same for each variable.

        Examples
        --------
        >>> evolve.copula("gaussian(rho=0.5, dim=3)").on_grid([0, 0.5, 1])[1].round(4)
        array([[0.    , 0.    , 0.    ],
               [0.    , 0.25  , 0.3333],
               [0.    , 0.3333, 0.5   ]])
        """
        nodes = as_unit("nodes", nodes)
        if nodes.ndim != 1:
            raise InputError(f"nodes must be one list of numbers, not of shape {nodes.shape}.")
        self._require_grid([len(nodes)] * self.dim, 8 * (4 * self.dim + 2))
        result, inner = np.zeros([len(nodes)] * self.dim), nodes > 0
        if inner.any():
            found = self.grid_values([nodes[inner]] * self.dim)
            result[np.ix_(*[inner] * self.dim)] = self._stated(found)
        return result

    def _require_grid(self, shape: list[int], bytes_each: int) -> None:
        way_out = "take fewer nodes, or fewer variables with c.margin([0, 1, 2])"
        limits.require_within("the number of axes of the grid", self.dim, 30, way_out)
        limits.require_memory("the grid", bytes_each * math.prod(map(float, shape)), way_out)

    @quiet
    def sample(self, n: int, rng: Seed = None) -> Array:
        """Independent draws, shape (n, dim).

        Parameters
        ----------
        n
            How many.
        rng
            A seed or a Generator.

        Examples
        --------
        >>> evolve.copula("joe(theta=2, dim=4)").sample(5, rng=0).shape
        (5, 4)
        """
        n, generator = as_count("n", n), as_generator(rng)
        limits.require_memory("the sample", 8 * n * self.dim, "draw it in batches")
        points, rows = np.empty((n, self.dim)), 16 * BLOCK // self.dim
        for i in range(0, n, rows):
            points[i : i + rows] = self.draw(min(rows, n - i), generator)
        return points

    def pair(self, first: int | str, second: int | str) -> Copula:
        """The bivariate copula of two of the variables, in this order.

        Parameters
        ----------
        first, second
            Names, or numbers from 0.

        Examples
        --------
        >>> print(evolve.copula("frank(theta=5, dim=3)").pair(0, 2))
        frank(theta=5)
        """
        pair: Copula = self.margin([first, second])
        return pair

    def margin(self, indices: Sequence[int | str]) -> Any:
        """The copula of some of the variables, in this order: of two, a `Copula`.

        Parameters
        ----------
        indices
            Two or more names, or numbers from 0.

        Examples
        --------
        >>> print(evolve.copula("frank(theta=5, dim=6)").margin([0, 2, 5]))
        frank(theta=5, dim=3)
        """
        listed = np.iterable(indices) and not isinstance(indices, str)
        places = [self.place(key) for key in indices] if listed else []
        if not 2 <= len(places) == len(set(places)):
            raise InputError(
                f"give two or more different variables, such as 0 and 2, not {brief(indices)}."
            )
        return self.select(places)

    def place(self, key: int | str) -> int:
        """The number of a variable, from its name or its number.

        Parameters
        ----------
        key
            A name, or a number from 0.

        Examples
        --------
        >>> c = evolve.MultivariateGaussian(0.5, dim=3, names=["a", "b", "c"])
        >>> c.place("b")
        1
        """
        if isinstance(key, str) and self.names:
            if key not in self.names:
                raise unknown("variable", key, self.names)
            return self.names.index(key)
        if (
            isinstance(key, bool)
            or not isinstance(key, int | np.integer)
            or not 0 <= key < self.dim
        ):
            raise InputError(
                f"there is no variable {brief(key)}; give a number from 0 to {self.dim - 1}."
            )
        return int(key)

    @cached_property
    def _rules(self) -> Callable[[float], Rule]:
        return lru_cache(maxsize=2)(quiet(lambda width: self.rule_on(panels(width))))

    def rule(self, width: float) -> Rule:
        """The quadrature behind `expectation`. It serves every greater width too.

        Parameters
        ----------
        width
            As for `expectation`.

        Examples
        --------
        >>> rule = evolve.copula("comonotone(dim=3)").rule(0.1)
        >>> rule.expectation([lambda w: w[None]] * 3, paired=True).values.round(9)
        array([0.25])
        """
        if (width := as_number("width", width)) < FINEST:
            raise InputError(
                f"width must be at least {FINEST:g}, not {width:g}; for sharp steps use the cdf."
            )
        return self._rules(width)

    def expectation(self, functions: Functions, width: float, paired: bool = False) -> Expectation:
        """E[f_1(U_1) ... f_d(U_d)] for every choice of one function for each variable.

        No weight of the rule is negative, so a product of functions that are not negative never
        has a negative expectation.

        Parameters
        ----------
        functions
            For each variable, a callable that maps n points of (0, 1) to an array of shape
            (m_i, n), with values of size at most about 1. One that is given for several variables
            is, as a rule, called once.
        width
            The standard deviation of the sharpest step in any function, whether in u, in logit u
            or in normal scores.
        paired
            Take only the k-th function of every variable together, for each k.

        Returns
        -------
        values : ndarray of shape (m_1, ..., m_d), or (m,) if `paired`
        error : float
            An estimate of the largest absolute error, if `width` is right.

        Examples
        --------
        >>> powers = lambda w: np.array([w, w * w])
        >>> found = evolve.copula("independence(dim=3)").expectation([powers] * 3, width=1)
        >>> found.values.shape, round(float(1 / found.values[0, 0, 1]), 9)
        ((2, 2, 2), 12.0)
        """
        if not np.iterable(functions) or list(map(callable, functions)) != [True] * self.dim:
            raise InputError(f"give a list of {self.dim} callables, one for each variable.")
        shapes = [np.shape(f(np.array([0.25, 0.5, 0.75]))) for f in functions]
        if any(shape[1:] != (3,) for shape in shapes) or (paired and len(set(shapes)) > 1):
            raise InputError(
                "each callable must map n points to an array of shape (m, n), with the same m if "
                f"paired; for 3 points they give {brief(shapes)}."
            )
        if not paired:
            self._require_grid([shape[0] for shape in shapes], 16)
        return self.rule(width).expectation(functions, paired)
