"""The models that a fit chooses from: families, their rotations, and the ranges searched."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evolve.analysis.fitting.search import Axis
from evolve.copulas.base import Copula
from evolve.copulas.constructions.symmetries import Rotated
from evolve.copulas.families.archimedean.nelsen import TABLE, Nelsen
from evolve.copulas.families.ranges import Range
from evolve.copulas.registry import FAMILIES
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, brief

_FAR = 1e4  # stands for infinity: every family is within 0.001 of its limiting tau by then
_RHO = Axis("rho", -1 + 1e-8, 1 - 1e-8, "atanh", (-0.95, -0.6, 0, 0.6, 0.95))
_SHARES = (0.3, 0.95)
_AXES = {
    "gaussian": [_RHO],
    "student": [_RHO, Axis("df", 0.5, 1000, "inverse", (3, 15))],
    "plackett": [Axis("theta", 1e-8, 1e8, "log")],
    "amh": [Axis("theta", -1, 1)],
    # These two tend to other families, Frank's and Marshall and Olkin's, along endless ridges.
    "bb8": [
        Axis("theta", 1, 200, "log", (1.2, 2, 6, 30)),
        Axis("delta", 1e-3, 1, "log", (0.2, 0.6, 0.95)),
    ],
    "tawn": [
        Axis("theta", 1, 100, "log", (1.1, 1.6, 3, 10)),
        Axis("alpha", 0, 1, starts=_SHARES),
        Axis("beta", 0, 1, starts=_SHARES),
    ],
    "nelsen16": [Axis("theta", 1e-8, _FAR, "log")],
}
_SYMMETRIC = {
    *("independence", "comonotone", "countermonotone"),
    *("gaussian", "student", "frank", "plackett", "fgm", "nelsen5"),
}
_NEGATIVE = {"gumbel_barnett", "nelsen7", "nelsen9", "nelsen10", "nelsen11", "nelsen22"}
_SINGULAR = {
    *("comonotone", "countermonotone", "marshall_olkin", "cuadras_auge", "mayor_torrens"),
    *("nelsen2", "nelsen7", "nelsen8", "nelsen18"),
}


@dataclass(frozen=True)
class Model:
    """A family, turned by `rotation` degrees. `build` takes the parameters by name."""

    name: str
    build: Callable[..., Copula]
    axes: tuple[Axis, ...]
    rotation: int = 0

    @property
    def label(self) -> str:
        """The name, with the rotation if there is one."""
        return f"{self.name}_{self.rotation}" if self.rotation else self.name

    @property
    def singular(self) -> bool:
        """Whether its members put mass on a curve, and so have no likelihood."""
        return self.name in _SINGULAR

    def parameters(self, x: Array) -> dict[str, float]:
        """The parameters at given coordinates along the axes."""
        return {axis.name: axis.value(at) for axis, at in zip(self.axes, x, strict=True)}

    def member(self, **parameters: float) -> Copula:
        """The member with given parameters."""
        copula = self.build(**parameters)
        return Rotated(copula, self.rotation) if self.rotation else copula

    def at(self, x: Array) -> Copula:
        """The member at given coordinates."""
        return self.member(**self.parameters(x))

    def rotations(self, sign: int) -> list["Model"]:
        """Itself, and the rotations that differ from it and suit dependence of this sign, or 0."""
        if self.name in _SYMMETRIC:
            return [self]
        own = -1 if self.name in _NEGATIVE else 1
        degrees = {1: (0, 180), -1: (0, 90, 270), 0: (0, 90, 180, 270)}[own * sign]
        return [replace(self, rotation=angle) for angle in degrees]


def _axis(name: str, allowed: Range) -> Axis:
    low = max(allowed.low, -_FAR) + 1e-6 * allowed.open_low
    return Axis(name, low, min(allowed.high, _FAR), starts=tuple(low + np.array([0.1, 0.7, 4])))


def _model(name: str, build: Callable[..., Copula], ranges: dict[str, Range]) -> Model:
    axes = _AXES.get(name) or [_axis(*item) for item in ranges.items()]
    return Model(name, build, tuple(axes))


def _nelsen(number: int, theta: float) -> Copula:
    return Nelsen(number, theta + 1e-12 * (theta == TABLE[number].range.without))


_NAMED = {
    name: _model(name, cls, cls.ranges) for name, cls in FAMILIES.items() if cls is not Nelsen
}
_NUMBERED = {
    f"nelsen{k}": _model(f"nelsen{k}", partial(_nelsen, k), {"theta": row.range})
    for k, row in TABLE.items()
}
MODELS = _NAMED | _NUMBERED
_GROUPS = {
    # Tawn's density can be a thin ridge through a few points, which wins on independent data.
    "default": [model for model in _NAMED.values() if not model.singular and model.name != "tawn"],
    "nelsen": list(_NUMBERED.values()),
    "all": [*_NAMED.values(), *(MODELS[f"nelsen{k}"] for k, row in TABLE.items() if not row.named)],
}


def _words(families: str | Iterable[str]) -> list[str]:
    given = (
        list(families)
        if isinstance(families, Iterable) and not isinstance(families, str)
        else [families]
    )
    given = [getattr(item, "name", item) if isinstance(item, type) else item for item in given]
    if not all(isinstance(item, str) for item in given):
        raise InputError(
            f'families must be names, as in ["gumbel", "frank"], not {brief(families)}.'
        )
    text = ",".join(given).lower().replace("-", "_")
    text = re.sub(r"nelsen[_(]?(\d+)\)?", r"nelsen\1", text).replace("()", "")
    if not (words := text.replace(",", " ").split()):
        raise InputError("no family is named; name one, such as gumbel, or leave families out.")
    return words


def named(word: str) -> Model:
    """The model with a label such as "gumbel", "gumbel_180" or "nelsen12"."""
    name, _, angle = word.rpartition("_")
    if name in MODELS and angle in ("90", "180", "270"):
        return replace(MODELS[name], rotation=int(angle))
    if word.startswith("nelsen") and word not in MODELS:
        raise InputError(f"unknown family {brief(word)}; Nelsen's are nelsen1 to nelsen22.")
    if word not in MODELS:
        raise unknown("family", word[:60], [*_NAMED, *_GROUPS])
    return MODELS[word]


def choose(families: str | Iterable[str], refusal: Callable[[Model], str | None]) -> list[Model]:
    """The models named. One for which there is a `refusal` is an error, or left out of a group."""
    models: list[Model] = []
    for word in _words(families):
        if word in _GROUPS:
            models += [model for model in _GROUPS[word] if not refusal(model)]
        elif reason := refusal(named(word)):
            raise InputError(reason)
        else:
            models.append(named(word))
    return list({model.label: model for model in models}.values())
