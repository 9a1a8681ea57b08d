"""A test of whether the copula of a series has changed, and when."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from evolve import limits
from evolve.analysis.inference.change_statistic import SplitStatistic, classes
from evolve.analysis.rolling.blocks import Block, as_block, block_length, block_numbers
from evolve.analysis.rolling.windows import Timeline, time_label
from evolve.display import html_table
from evolve.numerics.arrays import Array, Seed, as_count, as_generator
from evolve.progress import progress_bar

PERMUTATIONS = 1000  # a p-value near 0.05 then has a standard error of 0.007
SIGNIFICANT = 0.05  # the customary level; it chooses only the words and the mark in a figure

_LEAST_ROWS = 10  # fewer leave no two parts that are worth ranking
_LEAST_BLOCKS = 5  # four have so few orders that no p-value could fall below 0.05
_MOST_SHUFFLED = 10**10  # permutations times observations: a few minutes of one core
_MOST_PERMUTATIONS = 10**6  # an hour at most
# The statistic is exact up to this length, where it takes a second or so; its cost grows as n^3.
_EXACT_ROWS = 2000
# Beyond, so many quantiles and splits, which put it within a per cent or so of the exact one.
_FINE_CLASSES, _FINE_SPLITS = 128, 200
# Look-ups for one permutation: a few milliseconds, and enough for every k of 250 observations.
_BUDGET = 2**19
# Where that allows fewer splits than this, ranks are rounded instead. A change of copula is smooth
# on the scale of a twentieth of the square, and is seen from a hundredth of the series away.
_FEWEST_SPLITS, _COARSE_CLASSES, _COARSE_SPLITS = 25, 20, 100
_ROUNDING = 1e-12  # relative: equal statistics, summed in another order, count as equal


@dataclass(frozen=True, repr=False)
class ChangeTest:
    """What `change_test` finds.

    Attributes
    ----------
    statistic
        The largest distance between the copulas before and after a split.
    pvalue
        The share of orders of the data, their own among them, with a distance at least as large.
    index
        The observations before the split with the largest distance. It dates a change only if
        `pvalue` is small.
    date
        The date of the last of them; None if the data have no dates.
    row
        Its row number from 1, dropped rows included; None if the data have dates.
    bootstrap, block
        The number of permutations, and the observations that they kept together.
    thinned
        In words, what was left out to save time; empty if nothing was.

    Examples
    --------
    >>> found = evolve.change_test(evolve.Frank(3).sample(40, rng=0), bootstrap=99)
    >>> found.pvalue > 0.05, found.date, found.thinned
    (True, None, '')
    """

    statistic: float
    pvalue: float
    index: int
    date: np.datetime64 | None
    row: int | None
    bootstrap: int
    block: int
    thinned: str

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain values for JSON, with the date as text."""
        return asdict(self) | {"date": None if self.date is None else time_label(self.date)}

    def __repr__(self) -> str:
        when = f"row {self.row}" if self.date is None else time_label(self.date)
        figures = f"statistic {self.statistic:.6g}, p = {self.pvalue:.3g}"
        return f"<ChangeTest: {figures}, largest after {when}>"

    def _repr_html_(self) -> str:
        found = self.to_dict()
        rows = [row for row in found.items() if row[1] not in (None, "")]
        return html_table(in_words(found).splitlines()[0], rows)


def in_words(found: Mapping[str, Any]) -> str:
    """A few lines on the result that `ChangeTest.to_dict` gave."""
    when = f"after {found['date'] or 'row ' + str(found['row'])} (observation {found['index']:,})"
    figures = f"p = {found['pvalue']:.3g} from {found['bootstrap']:,} permutations"
    figures += f" of blocks of {found['block']:,}" * (found["block"] > 1)
    figures += f", statistic {found['statistic']:.6g}"
    if found["pvalue"] > SIGNIFICANT:
        lines = [f"No change of copula is evident: {figures}.", f"The parts differ most {when}."]
        if found["block"] > 1:
            lines.append("That looks for a lasting change: swings within a block do not count.")
    else:
        lines = [f"The copula changed, most clearly {when}: {figures}."]
        if found["block"] == 1:
            lines.append(
                "That takes the rows as independent. Returns are not, so for them it may be no "
                "more than a passing swing; --block auto tests for a lasting change."
            )
    if found["thinned"]:
        lines.append(f"To save time, {found['thinned']}.")
    return "\n".join(lines)


def _splits(first: int, last: int, most: int) -> Array:
    return np.unique(np.linspace(first, last, min(most, last - first + 1)).round().astype(int))


def _largest(statistic: SplitStatistic, most: int) -> tuple[float, int]:
    """The largest S(k) and its k: of `most` splits, and then of ever closer ones around it."""
    splits, position = _splits(1, statistic.n - 1, most), np.arange(statistic.n)
    while True:
        values = statistic(splits, position)
        best = int(values.argmax())
        if splits[-1] - splits[0] < len(splits):
            return float(values[best]), int(splits[best])
        around = splits[max(best - 1, 0) : best + 2]
        splits = np.union1d(_splits(around[0], around[-1], most), around)


def _pvalue(
    statistic: SplitStatistic,
    splits: Array,
    blocks: int,
    permutations: int,
    rng: np.random.Generator,
    progress: bool,
) -> float:
    """The data and their permutations meet the same statistic, so thinning keeps the level."""
    rows, numbers = np.arange(statistic.n), block_numbers(statistic.n, blocks)
    lengths = np.bincount(numbers)
    within = rows - (lengths.cumsum() - lengths)[numbers]
    observed, as_large = statistic(splits, rows).max() * (1 - _ROUNDING), 0
    with progress_bar("Testing for a change", permutations, progress) as advance:
        for done in range(permutations):
            order, starts = rng.permutation(blocks), np.empty_like(lengths)
            starts[order] = lengths[order].cumsum() - lengths[order]
            as_large += bool(statistic(splits, starts[numbers] + within).max() >= observed)
            advance(done + 1)
    return (1 + as_large) / (permutations + 1)


def _thinning(what: str, statistic: SplitStatistic, splits: int, rounded: int | None) -> list[str]:
    means = [f"{splits} of the {statistic.n - 1:,} splits"] * (splits < statistic.n - 1)
    means += [f"ranks rounded to {rounded} quantiles"] * bool(rounded)
    return [f"{what} uses {' and '.join(means)}"] * bool(means)


def change_test(
    data: Any,
    bootstrap: int = PERMUTATIONS,
    block: Block = None,
    rng: Seed = 0,
    *,
    progress: bool = False,
) -> ChangeTest:
    """Test whether the copula of a series has changed at some time, and find that time.

    The statistic is that of Buecher, Kojadinovic, Rohmer and Segers (2014): the largest weighted
    Cramer-von Mises distance between the empirical copulas before and after a split. The p-value
    comes from permutations, so its level is exact for independent observations, tied or not.
    For long series the splits and the ranks are thinned, and the result says how.

    Parameters
    ----------
    data
        As for `history`: in the order of time, or with dates.
    bootstrap
        The number of permutations. No p-value is below 1 / (bootstrap + 1).
    block
        For serially dependent data such as returns, how many neighbours to keep together, or
        "auto" to choose that from the data. By default observations count as independent.
    rng
        A seed or a Generator for the permutations.
    progress
        Show a bar on standard error.

    Returns
    -------
    ChangeTest
        With `statistic`, `pvalue`, `index` and `date`.

    Examples
    --------
    >>> before, after = evolve.Frank(-9).sample(30, rng=0), evolve.Frank(9).sample(30, rng=1)
    >>> found = evolve.change_test(np.vstack([before, after]), bootstrap=99)
    >>> found.index, found.pvalue
    (30, 0.01)
    """
    bootstrap, block = as_count("bootstrap", bootstrap, 1), as_block(block)
    generator, timeline = as_generator(rng), Timeline.of(data)
    timeline.require(_LEAST_ROWS, "a test for a change", "give a longer series")
    x, y, n = timeline.sample.x, timeline.sample.y, len(timeline)
    length = block_length(block, x, y)
    timeline.require(
        _LEAST_BLOCKS * length, f"a test with blocks of {length:,}", "use a smaller --block"
    )
    most = min(_MOST_PERMUTATIONS, _MOST_SHUFFLED // n)
    limits.require_within("the number of permutations", bootstrap, most, "use fewer")

    rounded, splits = (None, n - 1) if n <= _EXACT_ROWS else (_FINE_CLASSES, _FINE_SPLITS)
    statistic = SplitStatistic(classes(x, rounded), classes(y, rounded))
    largest, index = _largest(statistic, splits)
    thinned = _thinning("the statistic", statistic, splits, rounded)

    splits = min(splits, _BUDGET // statistic.cost)
    if rounded or splits < min(n - 1, _FEWEST_SPLITS):
        rounded, splits = _COARSE_CLASSES, _COARSE_SPLITS
        statistic = SplitStatistic(classes(x, rounded), classes(y, rounded))
    tried = _splits(1, n - 1, splits)
    pvalue = _pvalue(statistic, tried, n // length, bootstrap, generator, progress)
    thinned += _thinning("the p-value", statistic, splits, rounded)

    time = timeline.times[index - 1]
    date, row = (time, None) if timeline.dated else (None, int(time))
    return ChangeTest(largest, pvalue, index, date, row, bootstrap, length, "; ".join(thinned))
