"""Running a plan: into memory, into a new archive, or on from where an archive stopped."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr
from numpy.typing import ArrayLike

from evolve import limits, spec
from evolve.driver.many import ManyRun
from evolve.driver.origin import many_of, start_of
from evolve.driver.plan import Plan, output_times
from evolve.driver.run import Run
from evolve.io.files import PathLike, destination
from evolve.solvers.start import Start
from evolve.trajectory.pairs import pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.settings import TIMES, restored, solving
from evolve.trajectory.variables import arrays_of

if TYPE_CHECKING:
    from evolve.io.archive.writing import Writer


def solve(
    copula: Any,
    times: ArrayLike | None = None,
    *,
    until: float | None = None,
    steps: int | None = None,
    spacing: str | None = None,
    grid: int | None = None,
    solver: str = "spectral",
    scheme: str | None = None,
    dt: float | None = None,
    maturity: float | None = None,
    diffusivity: float | Sequence[float] | str = 1.0,
    unit: str | None = None,
    flow: str | Callable[..., Any] = "heat",
    target: Any = None,
    pull: float = 0.0,
    accuracy: float | None = None,
    surfaces: bool = True,
    track: str | Sequence[str] = (),
    margins: Any = "norm",
    loss: Sequence[float] = (1, 1),
    store: PathLike | None = None,
    overwrite: bool = False,
    on_violation: str = "raise",
    allow_unstable: bool = False,
    progress: bool = False,
    **options: Any,
) -> xr.Dataset:
    """Evolve a copula under the heat equation, or under another flow.

    Parameters
    ----------
    copula
        A copula, a spec, or anything else that `evolve.copula` takes.
    times
        The output times: distinct and not negative, in any order.
    until, steps, spacing
        In place of `times`: the last time (0.25, or the maturity), the frames after the first
        (50), and "linear" (the default) or "log".
    grid
        Cells along each axis, so `u` and `v` have `grid + 1` nodes. The default is 128; for
        three variables 32, for four 16, and for more 64.
    solver
        "spectral", or "fd" for finite differences.
    scheme, dt, allow_unstable
        For "fd": "crank-nicolson" (the default), "implicit", "explicit" or "compact"; the step,
        which the solver picks unless it is given; and whether to accept an unstable explicit one.
    accuracy
        For "spectral": the error allowed in tau, rho and the cdf, such as 1e-6, which saves time.
    maturity
        Run backward: `copula` holds at this time, and `times` lie between 0 and it.
    diffusivity
        A number, or one for each variable. For a start from data, "data" calibrates it as
        `forecast` does, so that times count observations; and the pull too, if only a target is
        given, which may then be "history".
    unit
        What the times count, such as "years", for tables and figures.
    flow
        The coefficient a in C_t = k_u a(u) C_uu + k_v a(v) C_vv + pull (C* - C): "heat",
        "gaussian", "jacobi" or "logistic"; for "fd", also a formula in u or a callable.
    target, pull
        C*, in any form that `copula` may have, and the rate at which the pair is drawn afresh from
        it. The run then tends to the target as diffused for an exponential time, not to the target.
    surfaces
        Whether to keep `cdf`. The check runs either way.
    track, margins, loss
        Further measures: "blomqvist_beta", "gini_gamma", "lower_tail", "upper_tail",
        "lambda(0.95)", "lower_lambda(0.05)", and under one or two `margins` "pearson", and
        "var(0.99)" and "es(0.975)" of the loss w1 X + w2 Y with the weights `loss`. A margin may
        be "data", that column's own distribution.
    store, overwrite
        Stream the frames to this archive, from which the result is then read lazily. An
        existing file is replaced only with `overwrite`, and only once the run is finished.
    on_violation
        "raise" stops at a step that is not a copula, with `ViolationError`. "warn" goes on, and
        `evolve.violations` lists the steps.
    progress
        Show a bar on standard error.
    **options
        The options of a scheme that has any of its own.

    Returns
    -------
    xarray.Dataset
        `cdf` over (time, u, v), and `tau`, `rho`, `l2_distance`, `min_volume` and `error` over
        time, which ascends. Of more than two variables, the measures are over (pair, time), and
        for three or four `cdf` is over (time, u1, u2, ...).

    Examples
    --------
    >>> evolve.solve("clayton(theta=2)", [0, 0.01, 0.1]).tau.values.round(4)
    array([0.5   , 0.3765, 0.0608])
    """
    given = dict(locals())
    times = output_times({name: given[name] for name in TIMES}, maturity)
    copula, settings = spec.copula(copula), {x: given[x] for x in solving() if x in given}
    plan = Plan.make(times, copula.dim, **settings, **options)
    return execute(plan, copula, store, overwrite, progress)


def _prepared(plan: Plan, source: Any, quiet: bool) -> Run:
    if plan.dim > 2:
        return ManyRun(plan, spec.copula(source), quiet)
    return Run(plan, Start(spec.bivariate(source)), quiet)


def execute(
    plan: Plan,
    copula: Any,
    store: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    quiet: bool = False,
) -> xr.Dataset:
    """`solve`, for a plan that is already made. If `quiet`, a violation gives no warning."""
    size = plan.surface_bytes
    if store is None:
        way_out = "stream it to an archive with -o, or leave out the surfaces"
        limits.require_memory("the trajectory", size, way_out)
        return _prepared(plan, copula, quiet).into_memory(progress)
    from evolve.io.archive import reading, schema, writing

    schema.require_room(destination(store, overwrite), size)
    run = _prepared(plan, copula, quiet)
    with writing.stream(store, run.template(), overwrite) as writer:
        run.into_archive(writer, progress)
    return reading.load(store)


def finish(writer: "Writer", stored: xr.Dataset, on_violation: str | None, progress: bool) -> None:
    """Solve the frames that an archive still lacks."""
    changes = {"on_violation": on_violation} if on_violation else {}
    settings = restored(Provenance(stored).settings, arrays_of(stored)) | changes
    if pair_names(stored):
        copula = many_of(stored)
        run: Run = ManyRun(Plan.make(stored["time"].values, copula.dim, **settings), copula)
    else:
        run = Run(Plan.make(stored["time"].values, **settings), start_of(stored))
    run.into_archive(writer, progress, stored)
