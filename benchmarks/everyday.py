"""Starting up, sampling, and reading a large file."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from threadpoolctl import threadpool_limits

import evolve
from benchmarks.measuring import EVOLVE, SPEC, Row, command, process, scratch, side_by_side

MILLION = 1_000_000


def start_up() -> Iterator[Row]:
    """The command line, beside the imports that it cannot avoid."""
    for words, imports in ((("--help",), "numpy"), (("run", SPEC), "xarray, scipy.fft, h5py")):
        tasks = command(*EVOLVE, *words), command(sys.executable, "-c", f"import {imports}")
        ours, theirs = side_by_side(*tasks, rounds=9)
        yield Row(f"`evolve {' '.join(words)}`", ours, f"`import {imports}`", theirs, as_cost=True)


def sampling() -> Iterator[Row]:
    """A million samples on one thread, beside pyvinecopulib."""
    import pyvinecopulib as pv

    families: dict[str, list[float]] = {
        "clayton": [2],
        "gumbel": [2],
        "frank": [5],
        "gaussian": [0.7],
        "student": [0.5, 4],
    }
    for name, values in families.items():
        own = evolve.copula(f"{name}({', '.join(map(str, values))})")
        peer = pv.Bicop(getattr(pv.BicopFamily, name), parameters=np.array([values], float).T)
        draw = peer.sample if hasattr(peer, "sample") else peer.simulate
        with threadpool_limits(1):
            ours, theirs = side_by_side(partial(own.sample, MILLION, 0), partial(draw, MILLION))
        yield Row(f"10⁶ samples of `{own}`", ours, "pyvinecopulib", theirs)


def large_file() -> Iterator[Row]:
    """A million rows, read and evolved to the default times."""

    def plain(path: Path) -> object:
        table = pd.read_csv(path)
        return stats.kendalltau(table["x"], table["y"])

    def own(path: Path) -> object:
        return evolve.solve(evolve.read_pairs(path), np.linspace(0, 0.25, 51))

    with scratch() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        scores = stats.norm.ppf(evolve.copula(SPEC).sample(MILLION, rng=0))
        table = pd.DataFrame(scores, columns=["x", "y"])
        table.to_csv(large, index=False, float_format="%.8f")
        table[: MILLION // 10].to_csv(small, index=False, float_format="%.8f")
        own(small)
        tasks = partial(own, large), partial(plain, large), partial(own, small)
        ours, theirs, tenth = side_by_side(*tasks)
        peak = process(*EVOLVE, "run", large)
    what = "10⁶ rows read and evolved"
    yield Row(what, ours, "`read_csv` and `kendalltau`", theirs, as_cost=True)
    yield Row(what, ours, "10⁵ rows", tenth, as_cost=True)
    yield Row("Their peak memory", peak, unit="MB")
