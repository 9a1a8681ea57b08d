"""The schemes by name. The first is the default."""

from evolve.errors import unknown
from evolve.solvers.finite_difference.schemes.compact import Compact
from evolve.solvers.finite_difference.schemes.explicit import Explicit
from evolve.solvers.finite_difference.schemes.scheme import Scheme
from evolve.solvers.finite_difference.schemes.split import CrankNicolson, Implicit

SCHEMES: dict[str, type[Scheme]] = {
    scheme.name: scheme for scheme in (CrankNicolson, Implicit, Explicit, Compact)
}


def scheme_named(given: object) -> type[Scheme]:
    """A scheme, by its name in any case and with hyphens or underscores."""
    if (name := str(given).strip().lower().replace("_", "-")) not in SCHEMES:
        raise unknown("scheme", given, SCHEMES)
    return SCHEMES[name]
