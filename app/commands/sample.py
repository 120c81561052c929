"""`variate sample`: the engine with no server, giving the bytes that a download would."""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tqdm import tqdm

from app.api.jsontext import dumps
from app.api.schemas.sampling import DownloadRequest
from app.commands.drawing import drawing_threads, open_sample
from app.commands.messages import say_each, say_error_bound
from app.commands.request import request_body
from app.commands.terminal import say
from app.engine.core.arrays import Values
from app.engine.core.errors import InvalidRequestError
from app.engine.requests.draw import Draw, check_count
from app.engine.requests.pipeline import Pipeline, chunks_ahead
from app.engine.requests.plan import Planner
from app.engine.requests.sample import Sample
from app.files.writing import ENCODERS, Piece
from app.files.writing.sample_file import SampleFile
from app.files.writing.text import item_writer
from app.settings import Settings

_SUFFIXES = {".jsonl": "ndjson", ".arrows": "arrow", ".pq": "parquet"} | {
    f".{name}": name for name in ENCODERS
}
_NUMBERS_IN_A_JSON_CHUNK = 2**16


class _Reply:
    """The reply of `POST /sample` in the shape of a `SampleFile`, so that it may be any length."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._write = sample, item_writer(sample.draw.plan.dist)

    def head(self) -> bytes:
        return b'{"values":['

    def chunks(self) -> Iterable[range]:
        return self._sample.draw.chunks(_NUMBERS_IN_A_JSON_CHUNK)

    def piece(self, chunk: range, values: Values) -> bytes:
        return (b"," if chunk.start else b"") + self._write(values)

    def tail(self) -> list[bytes]:
        return [b"],", dumps(self._sample.facts())[1:], b"\n"]


def run(arguments: argparse.Namespace) -> int:
    settings, path = Settings(), arguments.output
    planner = Planner(settings.limits())
    with request_body(arguments, DownloadRequest, planner) as body:
        asked = DownloadRequest.parse(body)
        format_name = asked.format or _SUFFIXES.get(path.suffix.lower() if path else "", "ndjson")
        is_text = arguments.json or ENCODERS[format_name].is_text
        if path is None and not is_text and sys.stdout.isatty():
            raise InvalidRequestError(f"{format_name} is binary. Give -o FILE, or pipe it.")
        plan = planner.plan(asked, asked.design)
        check_count(plan, asked.n)
        sample = open_sample(asked, plan)
    file = (
        _Reply(sample)
        if arguments.json
        else SampleFile(ENCODERS[format_name](plan.dist, asked.n), sample.draw)
    )
    if asked.seed is None:
        say(f"seed {sample.origin.seed}")
    _write(file, sample.draw, path, settings)
    say_error_bound(plan.sampler.error_bound)
    say_each("warning", sample.facts()["warnings"])
    return 0


def _write(file: SampleFile | _Reply, draw: Draw, path: Path | None, settings: Settings) -> None:
    def produce(chunk: range) -> tuple[int, Piece]:
        return len(chunk), file.piece(chunk, draw.values(chunk))

    # Shown only on a terminal, and not where the values themselves are going to it.
    hidden = not sys.stderr.isatty() or (path is None and sys.stdout.isatty())
    with (
        _opened(path) as output,
        tqdm(total=draw.n, unit=" variates", unit_scale=True, disable=hidden) as progress,
        drawing_threads(settings) as submit,
    ):
        output.write(file.head())
        ahead = chunks_ahead(draw, settings.threads)
        pipeline = Pipeline(lambda chunk: submit(partial(produce, chunk)), file.chunks(), ahead)
        while pipeline.pending:
            count, piece = pipeline.pending[0].result()
            pipeline.advance()
            output.write(piece)
            progress.update(count)
        output.writelines(file.tail())
        output.flush()


@contextmanager
def _opened(path: Path | None) -> Iterator[BinaryIO]:
    """A file appears only once it is whole, so a failure neither spoils nor fakes one."""
    if path is None:
        yield sys.stdout.buffer
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            yield device
    else:
        path = path.resolve()
        unfinished = path.with_name(f".{path.name}.{os.getpid()}.partial")
        try:
            with unfinished.open("xb") as file:
                yield file
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
