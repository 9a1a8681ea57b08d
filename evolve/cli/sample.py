"""`evolve sample`."""

import csv
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal, tell
from evolve.errors import InputError

_CHUNK = 2**18
_NUMBER_BYTES = 20


def _check_output(output: str, sources: list[Path]) -> None:
    from evolve.io.files import as_path

    if (path := as_path(output)).suffix.lower() in (".xlsx", ".xls", ".h5", ".nc", ".json"):
        raise InputError(f"the scenarios are CSV, so {output} would not be what its name says.")
    if path.resolve() in map(Path.resolve, sources):
        raise InputError(f"{output} is the source; give the scenarios another name.")


def _of_many(law: Any, margins: Any, given: dict[str, Any]) -> tuple[list[str], Any]:
    """The header and the sampler for more than two variables, which share one kind of margin."""
    import numpy as np

    from evolve.copulas.margins import margins_of
    from evolve.io.export import as_text

    if any(x is not None for x in given.values()):
        raise InputError("--given-u and --given-v are for two variables; choose a pair.")
    if margins and margins[0] != margins[1]:
        raise InputError(f"{law.dim} variables share one margin, so give only one: --margins data.")
    names = law.names or [f"{'x' if margins else 'u'}{i + 1}" for i in range(law.dim)]
    pairs = (law.copula.pair(i, i - 1 if i else 1) for i in range(law.dim) if margins)
    own = [margins_of(pair, margins)[0] for pair in pairs]

    def draw(n: int, rng: Any) -> Any:
        points = law.sample(n, rng)
        columns = [margin.ppf(u) for margin, u in zip(own, points.T, strict=False)]
        return np.column_stack(columns) if own else points

    return list(map(as_text, names)), draw


@o.with_flags(o.solving("maturity", "equation", "margins"), o.many, o.reading)
def sample(
    source: o.Source,
    n: Annotated[int, o.flag("-n", "N", "How many scenarios.")],
    t: Annotated[float, o.flag("--time", "T", "The time of the flow (0).", "-t", "--t")] = 0.0,
    seed: Annotated[int | None, o.flag("--seed", "N", "For the same scenarios again.")] = None,
    given_u: Annotated[
        str | None, o.flag("--given-u", "LOW,HIGH|U", "Given U in this range, or at this value.")
    ] = None,
    given_v: Annotated[str | None, o.flag("--given-v", "LOW,HIGH|V", "Likewise for V.")] = None,
    output: Annotated[
        str | None, o.flag("--output", "OUT.csv", "Write here, not to standard output.", "-o")
    ] = None,
    overwrite: o.Overwrite = None,
    **flags: Any,
) -> None:
    """Write scenarios at a time of the flow, as CSV.

    The columns are u and v, or x and y under --margins; for more variables, their names or u1, u2
    and so on. The draws are exact.
    """
    flags = o.given(locals(), but=("n", "t", "seed", "given_u", "given_v"))
    margins = flags.pop("margins", None)
    import evolve
    from evolve import limits
    from evolve.experiments.file import Experiment
    from evolve.io.files import writing
    from evolve.numerics.arrays import as_count, as_generator
    from evolve.progress import progress_bar
    from evolve.setting import one_or_more

    limits.require_within("n", as_count("n", n, 1), limits.MAX_SAMPLES, "draw them in batches")
    experiment, rng = Experiment.of(**flags, times=[t]), as_generator(seed)
    if output:
        _check_output(output, experiment.files())
    plan, copula, pairs = experiment.prepared(surfaces=False)
    law: Any = evolve.Evolved(copula, abs(plan.clock(t)), **experiment.equation())
    given = {"u": one_or_more("--given-u", given_u), "v": one_or_more("--given-v", given_v)}
    if law.dim > 2:
        header, draw = _of_many(law, margins, given)
    else:
        header = ["x", "y"] if margins else ["u", "v"]
        draw = partial((evolve.Joint(law, *margins) if margins else law).sample, **given)
    draw = partial(draw, rng=rng)
    drawn = draw(min(_CHUNK, n))  # so that what is refused leaves no output
    if pairs is not None:
        tell(pairs.summary())
    with ExitStack() as stack:
        stream = sys.stdout
        if output:
            temporary = stack.enter_context(writing(output, bool(overwrite)))
            limits.require_disk("the file", temporary, n * law.dim * _NUMBER_BYTES, "ask for fewer")
            stream = stack.enter_context(temporary.open("w", encoding="utf-8"))
        advance = stack.enter_context(progress_bar("Sampling", n, on_terminal() and bool(output)))
        csv.writer(stream, lineterminator="\n").writerow(header)
        line = ",".join(["%r"] * law.dim) + "\n"
        for done in range(0, n, _CHUNK):
            drawn = draw(min(_CHUNK, n - done)) if done else drawn
            stream.writelines(line % tuple(row) for row in drawn.tolist())
            advance(done)
    if output:
        tell(f"Wrote {n:,} scenarios to {output}.")
