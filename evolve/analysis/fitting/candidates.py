"""The models that a fit chooses from: families, their rotations, and the ranges searched."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from evolve.copulas.base import Copula
from evolve.copulas.constructions.symmetries import Rotated
from evolve.copulas.families.family import Variant
from evolve.copulas.families.fitting import Axis, Fitting
from evolve.copulas.registry import FAMILIES
from evolve.errors import InputError, unknown
from evolve.numerics.arrays import Array, brief


@dataclass(frozen=True)
class Model:
    """A family, turned by `rotation` degrees. `build` takes the parameters by name."""

    name: str
    build: Callable[..., Copula]
    axes: tuple[Axis, ...]
    rotation: int = 0
    fitting: Fitting = field(default_factory=Fitting)

    @property
    def label(self) -> str:
        """The name, with the rotation if there is one."""
        return f"{self.name}_{self.rotation}" if self.rotation else self.name

    @property
    def singular(self) -> bool:
        """Whether its members put mass on a curve, and so have no likelihood."""
        return self.fitting.singular

    def parameters(self, x: Array) -> dict[str, float]:
        """The parameters at given coordinates along the axes."""
        return {axis.name: axis.value(at) for axis, at in zip(self.axes, x, strict=True)}

    def coordinates(self, parameters: dict[str, float]) -> Array:
        """The inverse of `parameters`."""
        return np.array([axis.coordinate(parameters[axis.name]) for axis in self.axes])

    def inner(self, x: Array) -> list[int]:
        """The axes along which x is not on an edge."""
        return [k for k, axis in enumerate(self.axes) if x[k] not in axis.bounds]

    def member(self, **parameters: float) -> Copula:
        """The member with given parameters."""
        copula = self.build(**parameters)
        return Rotated(copula, self.rotation) if self.rotation else copula

    def at(self, x: Array) -> Copula:
        """The member at given coordinates."""
        return self.member(**self.parameters(x))

    def rotations(self, sign: int) -> list["Model"]:
        """Itself, and the rotations that differ from it and suit dependence of this sign, or 0."""
        if self.fitting.symmetric:
            return [self]
        own = -1 if self.fitting.negative else 1
        degrees = {1: (0, 180), -1: (0, 90, 270), 0: (0, 90, 180, 270)}[own * sign]
        return [replace(self, rotation=angle) for angle in degrees]


def _model(variant: Variant) -> Model:
    axes = variant.fitting.axes or tuple(Axis.spanning(*item) for item in variant.ranges.items())
    return Model(variant.name, variant.build, axes, fitting=variant.fitting)


def _variants() -> list[Variant]:
    found = [variant for family in FAMILIES.values() for variant in family.variants()]
    return sorted(found, key=lambda variant: variant.group)


def models() -> dict[str, Model]:
    """Every family that is registered now, by name."""
    return {variant.name: _model(variant) for variant in _variants()}


def _groups() -> dict[str, list[Model]]:
    groups: dict[str, list[Model]] = {"default": [], "all": []}
    for variant in _variants():
        model = _model(variant)
        if variant.group:
            groups.setdefault(variant.group, []).append(model)
        elif variant.fitting.by_default and not model.singular:
            groups["default"].append(model)
        if not variant.repeats:
            groups["all"].append(model)
    return groups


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
    known, (name, _, angle) = models(), word.rpartition("_")
    if name in known and angle in ("90", "180", "270"):
        return replace(known[name], rotation=int(angle))
    if word.startswith("nelsen") and word not in known:
        raise InputError(f"unknown family {brief(word)}; Nelsen's are nelsen1 to nelsen22.")
    if word not in known:
        raise unknown("family", word[:60], FAMILIES | _groups())
    return known[word]


def choose(families: str | Iterable[str], refusal: Callable[[Model], str | None]) -> list[Model]:
    """The models named. One for which there is a `refusal` is an error, or left out of a group."""
    groups = _groups()
    chosen: list[Model] = []
    for word in _words(families):
        if word in groups:
            chosen += [model for model in groups[word] if not refusal(model)]
        elif reason := refusal(named(word)):
            raise InputError(reason)
        else:
            chosen.append(named(word))
    return list({model.label: model for model in chosen}.values())
