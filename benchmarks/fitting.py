"""Fitting families, and testing a fit."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import evolve
from benchmarks.measuring import Row, side_by_side

YEN = Path(__file__).parent.parent / "runs" / "yen.csv"
FAMILIES = "gaussian", "student", "clayton", "gumbel", "frank", "joe", "bb1", "bb6", "bb7", "bb8"
REPLICATES = 100


def selection() -> Iterator[Row]:
    """Ten families with their rotations, fitted to the yen returns beside pyvinecopulib."""
    import pyvinecopulib as pv

    pairs = evolve.read_pairs(YEN, ("JPY_per_USD", "JPY_per_EUR"), returns=True)
    table = np.column_stack([pairs.x, pairs.y])

    def peer(threads: int) -> pv.Bicop:
        controls = pv.FitControlsBicop(
            family_set=[getattr(pv.BicopFamily, name) for name in FAMILIES],
            parametric_method="mle",
            selection_criterion="aic",
            preselect_families=False,
            num_threads=threads,
        )
        return pv.Bicop.from_data(pv.to_pseudo_obs(table), controls=controls)

    own, cores = partial(evolve.fit, table, families=FAMILIES), os.cpu_count() or 1
    note = f"Log-likelihoods {own()[0].loglik:.4f} and {peer(cores).loglik():.4f}"
    ours, *theirs = side_by_side(own, partial(peer, 1), partial(peer, cores))
    what = "Ten families and their rotations fitted to the yen returns"
    yield Row(what, ours, "pyvinecopulib", min(theirs), note=note)


def growth() -> Iterator[Row]:
    """The default fit of 100,000 rows, beside that of 10,000."""
    table = evolve.Student(0.6, 4).sample(100_000, rng=0)
    tasks = partial(evolve.fit, table), partial(evolve.fit, table[:10_000])
    large, small = side_by_side(*tasks, rounds=3)
    yield Row("The default fit of 10⁵ rows", large, "10⁴ rows", small, as_cost=True)


def replicates() -> Iterator[Row]:
    """A replicate of the test of fit by inversion of tau, on 7,000 pairs."""
    table = evolve.Gaussian(0.6).sample(7000, rng=0)

    def peer() -> object:
        return [stats.kendalltau(*table.T) for _ in range(REPLICATES)]

    for family in ("clayton", "gumbel", "frank", "gaussian", "joe"):
        own = partial(
            evolve.goodness_of_fit, table, family=family, method="tau", bootstrap=REPLICATES
        )
        ours, theirs = (1000 * taken / REPLICATES for taken in side_by_side(own, peer))
        what = f"A replicate of the test of `{family}` on 7,000 pairs"
        yield Row(what, ours, "`kendalltau`", theirs, as_cost=True, unit="ms")
