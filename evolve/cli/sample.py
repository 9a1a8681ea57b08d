"""`evolve sample`."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from evolve.cli import options as o
from evolve.cli.output import on_terminal, tell
from evolve.errors import InputError

_CHUNK = 2**18
_ROW_BYTES = 40


def _check_output(output: str, sources: list[Path]) -> None:
    from evolve.io.files import as_path

    if (path := as_path(output)).suffix.lower() in (".xlsx", ".xls", ".h5", ".nc", ".json"):
        raise InputError(f"the scenarios are CSV, so {output} would not be what its name says.")
    if path.resolve() in map(Path.resolve, sources):
        raise InputError(f"{output} is the source; give the scenarios another name.")


@o.with_flags(o.solving("maturity", "equation", "margins"), o.reading)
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

    The columns are u and v, or x and y under --margins. The draws are exact.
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
    plan, (copula, pairs) = experiment.plan(), experiment.start()
    law = evolve.Evolved(copula, abs(plan.clock(t)), **experiment.equation())
    draw = partial(
        (evolve.Joint(law, *margins) if margins else law).sample,
        rng=rng,
        u=one_or_more("--given-u", given_u),
        v=one_or_more("--given-v", given_v),
    )
    drawn = draw(min(_CHUNK, n))  # so that what is refused leaves no output
    if pairs is not None:
        tell(pairs.summary())
    with ExitStack() as stack:
        stream = sys.stdout
        if output:
            temporary = stack.enter_context(writing(output, bool(overwrite)))
            limits.require_disk("the file", temporary, n * _ROW_BYTES, "ask for fewer")
            stream = stack.enter_context(temporary.open("w", encoding="ascii"))
        advance = stack.enter_context(progress_bar("Sampling", n, on_terminal() and bool(output)))
        stream.write("x,y\n" if margins else "u,v\n")
        for done in range(0, n, _CHUNK):
            drawn = draw(min(_CHUNK, n - done)) if done else drawn
            stream.writelines(f"{a!r},{b!r}\n" for a, b in drawn.tolist())
            advance(done)
    if output:
        tell(f"Wrote {n:,} scenarios to {output}.")
