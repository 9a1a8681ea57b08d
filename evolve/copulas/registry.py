"""Every name that a spec may use."""

from collections.abc import Callable
from typing import Any

from evolve.copulas.constructions import gammas
from evolve.copulas.constructions.archimedean import Archimedean, GeneralizedArchimedean
from evolve.copulas.constructions.extreme_value import ExtremeValue
from evolve.copulas.constructions.formula import Formula
from evolve.copulas.constructions.khoudraji import Khoudraji
from evolve.copulas.constructions.mixture import Mixture
from evolve.copulas.constructions.ordinal_sum import OrdinalSum
from evolve.copulas.constructions.shuffle import MayorTorrens, Shuffle
from evolve.copulas.constructions.sklar import Sklar
from evolve.copulas.constructions.symmetries import Reflected, Rotated, Survival, Transposed
from evolve.copulas.constructions.transform import Transform
from evolve.copulas.data.beta import EmpiricalBeta
from evolve.copulas.data.checkerboard import Checkerboard
from evolve.copulas.data.empirical import Empirical
from evolve.copulas.families.archimedean.named import (
    AMH,
    BB1,
    BB6,
    BB7,
    BB8,
    Clayton,
    Frank,
    Gumbel,
    GumbelBarnett,
    Joe,
)
from evolve.copulas.families.archimedean.nelsen import Nelsen
from evolve.copulas.families.basic import FGM, Comonotone, Countermonotone, Independence, Plackett
from evolve.copulas.families.elliptical import Gaussian, Student
from evolve.copulas.families.extreme import CuadrasAuge, Galambos, HuslerReiss, MarshallOlkin, Tawn
from evolve.copulas.families.family import Family


def _by_name(*classes: Any) -> dict[str, Any]:
    return {cls.name: cls for cls in classes}


FAMILIES: dict[str, type[Family]] = _by_name(
    *(Independence, Comonotone, Countermonotone, FGM, Plackett, Gaussian, Student),
    *(Clayton, Gumbel, Frank, Joe, AMH, GumbelBarnett, BB1, BB6, BB7, BB8, Nelsen),
    *(Galambos, HuslerReiss, Tawn, MarshallOlkin, CuadrasAuge, MayorTorrens),
)
CONSTRUCTIONS: dict[str, Callable[..., Any]] = _by_name(
    *(Formula, Archimedean, GeneralizedArchimedean, ExtremeValue, Sklar, Transform),
    *(Survival, Rotated, Reflected, Transposed, Mixture, OrdinalSum, Khoudraji, Shuffle),
    *(Checkerboard, Empirical, EmpiricalBeta),
) | {"grid": Checkerboard.from_values}
GAMMAS: dict[str, Callable[..., Any]] = _by_name(
    *(gammas.Power, gammas.Sine, gammas.Arctan, gammas.Rational, gammas.Integral),
    *(gammas.Compose, gammas.Dual, gammas.Custom),
)
