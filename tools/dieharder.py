"""dieharder on Philox as lanes use it: `python -m tools.dieharder [DIRECTION ...]`."""

import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from app.engine.core.arrays import Words
from app.engine.kernels import philox

# All that dieharder itself rates as good, but for the three slowest families (200, 201 and 203).
TESTS = (0, 1, 2, 3, 4, 8, 9, 10, 11, 12, 13, 15, 16, 17, 100, 101, 102, 202, *range(204, 210))
_SEED, _RUN, _NEIGHBOURS = 1, 2**17, 64


def _run(first: int, count: int, seed: int = _SEED, stream: int = 0) -> Words:
    words = np.empty(count, np.uint64)
    philox.run_words(words, first, 0, 0, stream, seed)
    return words


def _draws(block: int) -> Words:
    words, draws = (
        np.empty(_RUN, np.uint64),
        np.arange(block * _RUN, (block + 1) * _RUN, dtype="u8"),
    )
    philox.scattered_words(words, np.zeros(_RUN, np.uint64), 0, draws, 0, _SEED)
    return words


def _across(name: str) -> Callable[[int], Words]:
    """Variate 0 of each of 64 neighbouring seeds or streams, then variate 1 of each, and so on."""
    count = _RUN // _NEIGHBOURS
    return lambda block: np.column_stack(
        [_run(block * count, count, **{name: neighbour}) for neighbour in range(_NEIGHBOURS)]
    )


DIRECTIONS: dict[str, Callable[[int], Words]] = {
    "variates": lambda block: _run(block * _RUN, _RUN),
    "draws": _draws,
    "seeds": _across("seed"),
    "streams": _across("stream"),
}


def results(direction: str, test: int) -> Iterator[str]:
    # With -Y 1 a weak result gets 100 more samples at a time, until it passes or fails. The tests
    # from 205 on take a single, long one.
    command = ["dieharder", "-g", "200", "-d", str(test), *(["-Y", "1"] if test < 205 else [])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:
        with suppress(BrokenPipeError):
            for block in itertools.count():
                run.stdin.write(DIRECTIONS[direction](block))
        for line in run.stdout.read().decode().splitlines():
            if line.strip().endswith(("PASSED", "WEAK", "FAILED")):
                yield f"{direction:9}|{line}"


if __name__ == "__main__":
    for test, direction in itertools.product(TESTS, sys.argv[1:] or DIRECTIONS):
        print(*results(direction, test), sep="\n", flush=True)
