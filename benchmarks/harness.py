"""Timing, real inputs, and the list of results that is printed at the end of a run."""

import functools
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.stats
from numpy.typing import NDArray

import heavytails as ht
from tests.shared_data import sp500_returns

Array = NDArray[np.float64]

# A fit this far below another in log-likelihood has missed the maximum.
MISS = 1e-3

PANEL = "panels/sp500_adjusted_close_2000_2012.csv.gz"

_TURNS = 16


class Result(NamedTuple):
    name: str
    value: float
    target: float | None
    at_most: bool
    detail: str

    @property
    def verdict(self) -> str:
        if self.target is None:
            return ""
        met = self.value <= self.target if self.at_most else self.value >= self.target
        return "met" if met else "MISSED"


RESULTS: list[Result] = []


def record(
    name: str, value: float, target: float | None = None, *, at_most: bool = False, detail: str = ""
) -> None:
    """Add a figure to the closing table. A missed target is shown there, and fails nothing."""
    RESULTS.append(Result(name, value, target, at_most, detail))


def record_ratio(
    name: str, ours: float, peer: float, target: float | None = None, detail: str = ""
) -> None:
    """Record how many times as fast we are, from two times in seconds."""
    times = f"{format_seconds(ours)} against {format_seconds(peer)}"
    record(name, peer / ours, target, detail=f"{times}; {detail}" if detail else times)


def format_seconds(seconds: float) -> str:
    unit, factor = ("s", 1.0) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    return f"{float(f'{seconds * factor:.3g}'):g} {unit}"


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def time_each(work: Callable[[Any], Any], inputs: Iterable[Any]) -> tuple[float, list[Any]]:
    """A peer's mean CPU time over the inputs, and its results."""
    start = time.process_time()
    results = [work(item) for item in inputs]
    return (time.process_time() - start) / len(results), results


@functools.cache
def real_returns(length: int = 2500) -> Array:
    """A matrix whose columns are the last `length` daily returns of S&P stocks.

    Past the panel's length, stocks are joined end to end. Dead stocks, which most families
    refuse at once, are left out.
    """
    live = [x for x in sp500_returns().values() if np.mean(x[-length:] == 0.0) < 0.3]
    long_enough = [x[-length:] for x in live if x.size >= length]
    if long_enough:
        return np.array(long_enough).T
    joined = np.concatenate(live)
    return joined[: joined.size - joined.size % length].reshape(-1, length).T


def peer_sample(data: Array, count: int = 40) -> Array:
    """Evenly spaced columns of `data`, as rows: as many as a slow peer has time for."""
    return np.array(data.T[:: max(data.shape[1] // count, 1)][:count])


def seconds_per_series(
    benchmark: Any, data: Array, family: str, rounds: int = 5, between: Any = None
) -> float:
    """The mean time of `fit_many` on one thread, from the array to the DataFrame."""

    def fit() -> None:
        ht.fit_many(data, family, n_jobs=1, progress=False).to_frame()

    fit()
    benchmark.pedantic(fit, setup=between, rounds=rounds)
    return float(benchmark.stats.stats.mean) / data.shape[1]


def beside_scipy_t(benchmark: Any, data: Array, family: str) -> tuple[float, float]:
    """Seconds a series for a family, and for `scipy.stats.t.fit` on as many real returns.

    They take turns, because a shared machine's speed can drift by half within a minute.
    """
    turns = iter(np.array_split(peer_sample(real_returns(len(data)), 48), _TURNS))
    theirs = []

    def scipys_turn() -> None:
        theirs.append(time_each(scipy.stats.t.fit, next(turns))[0])

    return seconds_per_series(benchmark, data, family, _TURNS, scipys_turn), float(np.mean(theirs))


def in_turns_with_scipy_t(
    works: Mapping[str, Callable[[], object]],
    length: int = 2500,
    rounds: int = 8,
    clock: Callable[[], float] = time.process_time,
) -> tuple[dict[str, float], float]:
    """Mean seconds for each work, and for one `scipy.stats.t.fit` of `length` returns.

    Every round runs every work, with SciPy's fits spread between them. So all the rows of a table
    have one baseline, and meet the same drift of the machine's speed.
    """
    for work in works.values():
        work()
    sample = peer_sample(real_returns(length), 48)
    turns = iter(np.linspace(0, len(sample), rounds * len(works) + 1).astype(int))
    first = next(turns)
    ours, theirs = dict.fromkeys(works, 0.0), 0.0
    for _ in range(rounds):
        for name, work in works.items():
            last, start = next(turns), clock()
            for series in sample[first:last]:
                scipy.stats.t.fit(series)
            first, middle = last, clock()
            work()
            ours[name] += (clock() - middle) / rounds
            theirs += (middle - start) / len(sample)
    return ours, theirs


def describe_misses(ours: Iterable[float], theirs: Iterable[float], who: str) -> str:
    """How often a peer's log-likelihood ends below ours, and how often above."""
    gaps = np.nan_to_num(np.array(list(ours)) - np.array(list(theirs)), nan=np.inf)
    below, above = np.count_nonzero(gaps > MISS), np.count_nonzero(gaps < -MISS)
    return f"{who} ends below us on {below} of {gaps.size}, above on {above}"
