"""Timing, and the rows of the report."""

import re
import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

# Below this many values a download measures the request, and not the drawing.
_SHORTEST_DOWNLOAD = 2**18


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    value: float
    target: float | None = None
    # Whether the target is a ceiling, as for a time or a size, and not a floor.
    at_most: bool = False
    unit: str = "x"
    note: str = ""

    def __str__(self) -> str:
        goal = verdict = ""
        if self.target is not None:
            goal = f"{'<=' if self.at_most else '>='} {self.target:g}{self.unit}"
            met = self.value <= self.target if self.at_most else self.value >= self.target
            verdict = "met" if met else "MISSED"
        cells = [self.work, self.beside, f"{self.value:.3g}{self.unit}", goal, verdict, self.note]
        return "| " + " | ".join(cells) + " |"


def peak_mebibytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) / 1024


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def side_by_side(*works: Callable[[], object], rounds: int = 15) -> list[float]:
    """The median time of each, taken in turn so that all meet the same noise."""
    for work in works:
        work()
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def speed_up(
    work: str,
    beside: str,
    ours: Callable[[], object],
    theirs: Callable[[], object],
    *,
    n: int,
    target: float | None = None,
    rounds: int = 15,
) -> Row:
    """How many times faster `ours` is, where each makes `n` values."""
    own, other = side_by_side(ours, theirs, rounds=rounds)
    note = f"{own / n * 1e9:.3g} ns against {other / n * 1e9:.3g}"
    return Row(work, beside, other / own, target, note=note)


def size_lasting(draw: Callable[[int], object], duration: float) -> int:
    """About how many values `draw` makes in so many seconds, once it has been set up."""
    draw(1)
    n, fixed = 8, min(seconds(partial(draw, 1)) for _ in range(2))
    while True:
        taken = seconds(partial(draw, n)) - fixed
        # Again, so that one pause of the machine can't end the search.
        if taken >= duration / 8:
            taken = min(taken, seconds(partial(draw, n)) - fixed)
        if taken >= duration / 8:
            return max(1, round(n * duration / taken))
        n *= 8


def sized_speed_up(
    work: str,
    ours: Callable[[int], object],
    peers: Mapping[str, Callable[[int], object]],
    *,
    duration: float,
    rounds: int,
    target: float | None = None,
) -> Row:
    """How many times faster `ours` is than its fastest peer, which runs for half of `duration`."""
    draws = [ours, *peers.values()]
    sizes = [max(size_lasting(ours, duration), _SHORTEST_DOWNLOAD)]
    sizes += [size_lasting(draw, duration / 2) for draw in peers.values()]
    times = [
        [seconds(partial(draw, n)) / n for draw, n in zip(draws, sizes, strict=True)]
        for _ in range(rounds)
    ]
    own, *others = (statistics.median(column) for column in zip(*times, strict=True))
    other, beside = min(zip(others, peers, strict=True))
    note = f"{own * 1e9:.3g} ns against {other * 1e9:.4g}"
    return Row(work, beside, other / own, target, note=note)


def median_row(work: str, rows: Sequence[Row], target: float | None = None) -> Row:
    return Row(work, "", statistics.median(row.value for row in rows), target)
