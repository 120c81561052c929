"""`variate sample`: the engine with no server, giving the bytes that a download would."""

import argparse
import os
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event
from typing import BinaryIO

from tqdm import tqdm

from app.api.schemas.sampling import DownloadQuery, DownloadRequest
from app.engine.core.budget import Budget
from app.engine.core.errors import InvalidRequestError, VariateError
from app.engine.generators.registry import seeded
from app.engine.requests.draw import Draw
from app.engine.requests.pipeline import Pipeline, chunks_ahead
from app.engine.requests.plan import Planner
from app.engine.requests.sample import Sample
from app.files.writing import ENCODERS, Piece
from app.files.writing.sample_file import SampleFile
from app.settings import Settings

_SUFFIXES = {".jsonl": "ndjson", ".arrows": "arrow", ".pq": "parquet"} | {
    f".{name}": name for name in ENCODERS
}
# What a shell reports for a writer that SIGPIPE ended.
_CLOSED_PIPE = 141


def run(arguments: argparse.Namespace) -> int:
    given = {name: getattr(arguments, name, None) for name in DownloadQuery.model_fields}
    try:
        query = DownloadQuery.parse(
            {name: text for name, text in given.items() if text is not None}
        )
        _write(query.as_request(), arguments.output)
    except VariateError as error:
        _say(error.detail)
        return 2
    except BrokenPipeError:
        # Or Python would complain again as it flushed standard output on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except OSError as error:
        _say(f"Can't write {arguments.output or 'the output'}: {error.strerror}.")
        return 1
    return 0


def _say(message: str) -> None:
    print(f"variate: {message}", file=sys.stderr)


def _write(asked: DownloadRequest, path: Path | None) -> None:
    format_name = asked.format or _SUFFIXES.get(path.suffix.lower() if path else "", "ndjson")
    if path is None and not ENCODERS[format_name].is_text and sys.stdout.isatty():
        raise InvalidRequestError(f"{format_name} is binary. Give -o FILE, or pipe it.")
    settings = Settings()
    plan = Planner(settings.limits()).plan(asked, asked.design)
    origin = seeded(asked.generator, asked.generator_params, asked.seed, asked.stream)
    draw = Sample.starting_at(asked.offset, asked.n, plan, origin).draw
    file = SampleFile(ENCODERS[format_name](plan.dist, asked.n), draw)
    if asked.seed is None:
        _say(f"seed {origin.seed}")
    # Shown only on a terminal, and not where the values themselves are going to it.
    hidden = not sys.stderr.isatty() or (path is None and sys.stdout.isatty())
    progress = tqdm(total=asked.n, unit=" variates", unit_scale=True, disable=hidden)
    with _opened(path) as output, progress, closing(_pieces(file, draw, settings)) as pieces:
        output.write(file.head())
        for count, piece in pieces:
            output.write(piece)
            progress.update(count)
        output.writelines(file.tail())
        output.flush()
    if plan.sampler.error_bound is not None:
        _say(f"the method is approximate, with error at most {plan.sampler.error_bound:.2g}")
    for warning in (*origin.warnings, *draw.warnings):
        _say(f"warning: {warning}")


def _pieces(
    file: SampleFile, draw: Draw, settings: Settings
) -> Generator[tuple[int, Piece], None, None]:
    """Each chunk's number of variates and its bytes, in order, made on all the drawing threads."""
    limits, abandoned = settings.limits(), Event()

    def produce(chunk: range) -> tuple[int, Piece]:
        with Budget(limits, abandoned=abandoned):
            return len(chunk), file.piece(chunk, draw.values(chunk))

    with ThreadPoolExecutor(settings.threads, "chunk") as pool:
        ahead = chunks_ahead(draw, settings.threads)
        try:
            pipeline = Pipeline(lambda chunk: pool.submit(produce, chunk), file.chunks(), ahead)
            while pipeline.pending:
                made = pipeline.pending[0].result()
                pipeline.advance()
                yield made
        finally:
            abandoned.set()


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
