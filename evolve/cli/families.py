"""`evolve families`."""

from evolve.cli import options as o
from evolve.cli.output import say, say_json, say_table


def families(json: o.Json = None) -> None:
    """List the copulas that a spec can name."""
    from evolve.catalogue import entries

    kinds = {"family": "families", "construction": "constructions", "gamma": "gammas"}
    found = {plural: [e for e in entries() if e.kind == kind] for kind, plural in kinds.items()}
    if json:
        say_json({key: [entry._asdict() for entry in group] for key, group in found.items()})
        return
    rows = [(e.name, e.range, e.formula) for e in found["families"]]
    say_table(["Family", "Range", "C(u, v), or its generator phi(t)"], rows)
    say("\nIn place of a parameter give tau= or spearman=, as in gumbel(tau=0.5).\n")
    say_table(["Construction", "Meaning"], [(e.example, e.formula) for e in found["constructions"]])
    say()
    say_table(
        ["Gamma, for transform", "Meaning"], [(e.example, e.formula) for e in found["gammas"]]
    )
