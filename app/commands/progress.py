"""A progress bar for work that turns out to be long, on a terminal only."""

import sys
from threading import Event, Thread
from typing import Any, Self

from tqdm import tqdm

_QUIET_SECONDS, _TICK_SECONDS = 1.0, 0.25
_COUNTED = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
_UNCOUNTED = "{desc}: {elapsed}"


class Progress:
    """Shows the current stage, and leaves nothing behind. Its clock runs between reports too."""

    def __init__(self, stage: str) -> None:
        self._state: tuple[str, int, int | None] = (stage, 0, None)
        self._finished = Event()
        self._thread = Thread(target=self._draw, name="progress", daemon=True)

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread.is_alive():
            self._thread.join()

    def report(self, stage: str, done: int, total: int) -> None:
        self._state = stage, done, total

    def advance(self, stage: str, more: int, total: int) -> None:
        current, done, _ = self._state
        self.report(stage, more + (done if stage == current else 0), total)

    def _draw(self) -> None:
        self._finished.wait(_QUIET_SECONDS)
        while not self._finished.is_set():
            stage, done, total = self._state
            bar: tqdm[Any] = tqdm(
                desc=stage,
                total=total,
                initial=done,
                leave=False,
                dynamic_ncols=True,
                bar_format=_UNCOUNTED if total is None else _COUNTED,
            )
            with bar:
                while not self._finished.wait(_TICK_SECONDS) and (now := self._state)[0] == stage:
                    bar.n = now[1]
                    bar.refresh()
