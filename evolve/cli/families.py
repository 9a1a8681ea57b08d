"""`evolve families`."""

from typing import TYPE_CHECKING, Annotated

import typer

from evolve.cli import options as o
from evolve.cli.output import cell, say, say_json, say_table
from evolve.errors import unknown

if TYPE_CHECKING:
    from evolve.catalogue import Entry

Name = Annotated[
    str | None,
    typer.Argument(
        metavar="[NAME]", help="A family, a construction or a gamma.", show_default=False
    ),
]

_KINDS = {"family": "families", "construction": "constructions", "gamma": "gammas"}


def _name(text: str) -> str:
    return text.partition("(")[0].strip().lower().replace("-", "_")


def _say_all(found: dict[str, list["Entry"]]) -> None:
    rows = [[e.name, e.range, e.formula] for e in found["families"]]
    say_table(["Family", "Range", "C(u, v), or its generator phi(t)"], rows)
    say("\nIn place of a parameter give tau= or spearman=, as in gumbel(tau=0.5).\n")
    say_table(["Construction", "Meaning"], [(e.example, e.formula) for e in found["constructions"]])
    say()
    rows = [[e.example, e.formula] for e in found["gammas"]]
    say_table(["Gamma, for transform", "Meaning"], rows)
    say("\n`evolve families joe` tells more of one.")


def _say_one(name: str, entries: list["Entry"]) -> None:
    import evolve
    from evolve.catalogue import description

    first, *others = entries
    say(f"{description(name)}\n")
    if others:
        say_table(["Family", "Range", "Formula"], [(e.name, e.range, e.formula) for e in entries])
    else:
        facts = [("Formula", first.formula), ("Range", first.range)]
        say_table(["Spec", first.name], [fact for fact in facts if fact[1]])
    example = first.example
    if first.kind == "gamma":
        example = f"transform(frank(theta=5), gamma={example})"
    elif first.kind == "family":
        c = evolve.copula(example)
        measures = c.kendall_tau(), c.spearman_rho(), *c.tail_dependence()
        say()
        header = ["Example", "tau", "rho", "lower tail", "upper tail"]
        say_table(header, [[example, *(cell(x, 6) for x in measures)]])
    say('\nTry: evolve run "{}"'.format(example.replace('"', "'")))


def families(name: Name = None, json: o.Json = None) -> None:
    """List the copulas that a spec can name, or describe one."""
    from evolve.catalogue import entries

    listed = entries()
    if name is not None:
        names = list(dict.fromkeys(_name(e.name) for e in listed))
        if _name(name) not in names:
            raise unknown("name", name, names)
        listed = [e for e in listed if _name(e.name) == _name(name)]
    found = {plural: [e for e in listed if e.kind == kind] for kind, plural in _KINDS.items()}
    if json:
        say_json({key: [entry._asdict() for entry in group] for key, group in found.items()})
    elif name is None:
        _say_all(found)
    else:
        _say_one(_name(name), listed)
