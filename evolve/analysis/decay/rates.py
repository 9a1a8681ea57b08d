"""`evolve.decay`: the rates at which a run nears its limit, and the theorem's verdicts."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from evolve.analysis.decay.bounds import Checks, Verdict
from evolve.analysis.decay.exact import QUANTITIES, Exact, kept_spectrum
from evolve.analysis.decay.exponentials import last_slope, slowest_term, towards_a_limit
from evolve.analysis.decay.prediction import Leading, leading_terms
from evolve.analysis.decay.resolution import Resolution
from evolve.copulas.validity import TOLERANCE
from evolve.display import html_table
from evolve.driver.origin import flow_of, pair_of, start_of
from evolve.errors import InputError
from evolve.numerics.arrays import Array, quiet
from evolve.numerics.threads import one_blas_thread
from evolve.trajectory.pairs import PAIR_COORDINATES, pair_names
from evolve.trajectory.provenance import Provenance
from evolve.trajectory.violations import violations

FITTED, TOO_SHORT, ZERO = "fitted", "too short", "identically zero"
NOT_EXPONENTIAL = "not exponential"
_DERIVED = ("limit", "verdict", "ok")
_VAGUE = 0.05  # a rate with a larger relative uncertainty is not reported


@dataclass(frozen=True)
class Rate:
    """How one quantity decays: in the end as `limit + amplitude * exp(-rate * t)`.

    Here t is the time since the start, which in a backward run is the time to maturity.

    Attributes
    ----------
    status
        "fitted"; "too short" if the run does not show the rate, and then only the predictions
        are given; "identically zero", and then all else but a limit is None; or "not
        exponential", and then the fit is the slope of the logarithm at the end of the run.
    fitted, uncertainty
        The rate found in the trajectory, and an estimate of its distance from the true one.
    window
        The first and the last t of the frames that gave it.
    amplitude, half_life
        Of the fitted term.
    predicted, predicted_amplitude
        Those of the slowest term that the start's coefficients in the flow's modes give.
    limit
        Where a pull leads. Without one it is None, and the quantity tends to 0.
    """

    status: str
    fitted: float | None = None
    predicted: float | None = None
    uncertainty: float | None = None
    window: tuple[float, float] | None = None
    amplitude: float | None = None
    predicted_amplitude: float | None = None
    half_life: float | None = None
    limit: float | None = None

    @property
    def brief(self) -> str:
        """The fitted rate to nine digits, or else the status."""
        return f"{self.fitted:.9g}" if self.status == FITTED else self.status

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def _repr_html_(self) -> str:
        return html_table("Rate", [row for row in vars(self).items() if row[1] is not None])


@dataclass(frozen=True, repr=False)
class Decay:
    """The result of `evolve.decay`. `result["tau"]["fitted"]` is `result.tau.fitted`.

    Attributes
    ----------
    tau, rho, l2_distance
        The `Rate` of each.
    A, B
        The constants of the theorem |tau| + |rho| <= A exp(-B t). Under a pull it bounds their
        distances from their limits.
    checks
        A `Verdict` under each of "theorem", "l2_bound", "rho_bound", "tau_bound",
        "energy_identity", "sine_series" and "two_increasing"; and where they apply, under
        "gap_bound" and "kernel".
    exponential
        Whether the flow makes every start decay as one exponential in the end.

    Examples
    --------
    >>> found = evolve.decay(evolve.solve("fgm(1)", until=1, steps=20, grid=8))
    >>> found.ok, round(found.tau.fitted / np.pi**2, 6)
    (True, 2.0)
    """

    tau: Rate
    rho: Rate
    l2_distance: Rate
    A: float
    B: float
    checks: dict[str, Verdict]
    exponential: bool = True

    @property
    def ok(self) -> bool:
        """Whether every check holds at every frame."""
        return all(self.checks.values())

    @property
    def limit(self) -> dict[str, float] | None:
        """The limit of each quantity under a pull; None without one."""
        return None if self.tau.limit is None else {name: self[name].limit for name in QUANTITIES}

    @property
    def failures(self) -> list[str]:
        """Each check that fails, in a few words."""
        return [f"{name} fails at t = {v.time:.9g}" for name, v in self.checks.items() if not v]

    @property
    def verdict(self) -> str:
        """The outcome, in words."""
        if failures := self.failures:
            more = f", and {len(failures) - 1} more check(s) fail" * (len(failures) > 1)
            return f"{failures[0]}{more}; the trajectory is not the flow of its start."
        if self.exponential:
            return "Every check holds."
        how = f"exp(-{self.B:.6g} t) times a power of t, so a fitted rate only nears {self.B:.6g}"
        how = how if self.B else "slower than any, since the coefficient is too small somewhere"
        return f"Every check holds. The decay is no pure exponential: it is {how}."

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """What `evolve rates --json` prints."""
        checks = {name: {"holds": v.holds} | asdict(v) for name, v in self.checks.items()}
        return asdict(self) | {"checks": checks} | {name: self[name] for name in _DERIVED}

    def __getitem__(self, key: str) -> Any:
        return getattr(self, key) if key in _DERIVED else vars(self)[key]

    def __repr__(self) -> str:
        rates = ", ".join(f"{name} {self[name].brief}" for name in QUANTITIES)
        return f"<Decay {rates}: {self.failures[0] if self.failures else 'every check holds'}>"

    def _repr_html_(self) -> str:
        names = ["status", "fitted", "predicted", "half_life"] + ["limit"] * bool(self.limit)
        rows = [[q, *("-" if (x := self[q][n]) is None else x for n in names)] for q in QUANTITIES]
        return html_table(f"Decay: {self.verdict}", [["", *names], *rows])


class PairDecays(dict[tuple[Any, Any], Decay]):
    """What `evolve.decay` gives for many variables: a `Decay` under the two names of each pair."""

    @property
    def ok(self) -> bool:
        """Whether every check holds for every pair."""
        return all(self.values())

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """What `evolve rates --json` prints."""
        members = [
            {"at": dict(zip(PAIR_COORDINATES, pair, strict=True))} | found.to_dict()
            for pair, found in self.items()
        ]
        return {"pairs": list(map(list, self)), "members": members, "skipped": 0, "ok": self.ok}

    def __repr__(self) -> str:
        failing = sum(not found for found in self.values())
        outcome = f"{failing} of them fail a check" if failing else "every check holds"
        return f"<Decay of {len(self)} pairs: {outcome}>"

    def _repr_html_(self) -> str:
        rows = [
            [f"{a} and {b}", *(found[q].brief for q in QUANTITIES), "hold" if found else "FAIL"]
            for (a, b), found in self.items()
        ]
        return html_table(repr(self)[1:-1], [["rates", *QUANTITIES, "checks"], *rows])


def _frames(run: xr.Dataset) -> tuple[xr.Dataset, Array]:
    """The frames in the order in which they were solved, and the times elapsed."""
    needed = [*QUANTITIES, "error", "min_volume"]
    for name in needed:
        if name not in run or run[name].dims != ("time",):
            raise InputError(f"the run has no {name} over time; give the whole trajectory.")
    if not run.sizes["time"]:
        raise InputError("the run has no finished frame; `evolve resume` completes an archive.")
    elapsed, order = np.unique(Provenance(run).elapsed(), return_index=True)
    return run[needed + ["cdf"] * ("cdf" in run)].isel(time=order), elapsed


def _with_recorded(verdict: Verdict, run: xr.Dataset) -> Verdict:
    """A violation that stopped a run lies after its last frame, where only a note tells of it."""
    if not verdict.holds or not (found := violations(run)):
        return verdict
    worst = max(max(-step.volume, step.margin_error) for step in found)
    return Verdict(verdict.statement, worst / TOLERANCE, found[0].time)


@quiet
def _rate(name: str, leading: Leading | None, resolution: Resolution, true: bool) -> Rate:
    """`true` says that the trajectory is the flow of its start."""
    exact, values = resolution.exact, resolution.run[name].values
    elapsed, limits = exact.elapsed, exact.limit[0]
    limit = float(limits[QUANTITIES.index(name)]) if exact.flow.pull else None
    if leading is None:
        return Rate(ZERO, limit=limit)
    fit = slowest_term if exact.flow.pure_decay else last_slope
    if limits.any():
        fit = partial(towards_a_limit, fit)
    elif name == "l2_distance" and exact.flow.pure_decay:
        fit = partial(slowest_term, power=2)
    found = fit(elapsed, values, resolution.noise(name, leading))
    known = Rate(TOO_SHORT, None, leading.rate, predicted_amplitude=leading.amplitude, limit=limit)
    if leading.amplitude is None:
        known = replace(known, status=NOT_EXPONENTIAL)
    if found is None:
        return known
    rate, uncertainty, amplitude, window = found
    shown = replace(known, fitted=rate, window=window, amplitude=amplitude)
    shown = replace(shown, half_life=math.log(2) / rate if rate > 0 else None)
    if leading.amplitude is None:
        return replace(shown, uncertainty=abs(rate - leading.rate))
    if uncertainty > _VAGUE * abs(rate) or abs(rate) * np.ptp(elapsed) < math.log(2):
        return known
    uncertainty += resolution.rate_error(leading)
    # A slower term may still lie hidden under the one that the run shows.
    share = leading.amplitude / amplitude * np.exp((rate - leading.rate) * window[1])
    if true and abs(share - 1) > 0.5 and abs(rate - leading.rate) > uncertainty:
        return known
    return replace(shown, status=FITTED, uncertainty=uncertainty)


def pair_runs(run: xr.Dataset) -> Iterator[tuple[tuple[Any, Any], xr.Dataset]]:
    """The two names and the run of each pair, without the joint cdf, which has fewer digits."""
    for first, second in pair_names(run):
        yield (first, second), pair_of(run.drop_vars("cdf", errors="ignore"), first, second)


def decay(run: xr.Dataset) -> Any:
    """Fit the decay rates of a run, predict them, and test the theorem at every frame.

    Parameters
    ----------
    run
        The result of `evolve.solve` or `evolve.load`: under any flow, from either solver, forward
        or backward. Under a pull, what decays is each quantity's distance from its limit.

    Returns
    -------
    Decay
        A failed check raises nothing; see `ok` and `verdict`. A run of three or more variables
        gives a dict with one under the two names of each pair, which has an `ok` of its own.

    Examples
    --------
    >>> times = [t / 10 for t in range(21)]
    >>> found = evolve.decay(evolve.solve("frank(theta=5)", times, flow="jacobi", grid=8))
    >>> found.ok, round(found.rho.fitted, 8), found.rho.predicted
    (True, 4.0, 4.0)
    """
    if isinstance(run, xr.Dataset) and Provenance(run).kind == "run" and pair_names(run):
        return PairDecays((pair, decay(own)) for pair, own in pair_runs(run))
    start, flow = start_of(run), flow_of(run)
    frames, elapsed = _frames(run)
    kept = kept_spectrum(start, flow, float(elapsed[-1]))
    exact = Exact(start, flow, elapsed, kept, Provenance(run).settings["grid"])
    with one_blas_thread():
        tests, resolution = Checks(frames, exact), Resolution(frames, exact)
        checks = tests.verdicts()
        tau, rho, l2 = (
            _rate(name, leading, resolution, checks["sine_series"].holds)
            for name, leading in leading_terms(exact).items()
        )
    checks["two_increasing"] = _with_recorded(checks["two_increasing"], run)
    return Decay(tau, rho, l2, tests.constant, flow.slowest_rate, checks, flow.pure_decay)
