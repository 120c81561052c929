"""Settings, read from `VARIATE_*` environment variables."""

import dataclasses
from typing import Annotated, Literal

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.engine.core.budget import Limits
from app.engine.requests.plan import DEFAULT_CACHE_BYTES
from app.files.reading.options import Bounds
from app.machine import memory_for_requests, usable_cores
from app.sessions.location import checked_url

_ENGINE, _FILES = Limits(), Bounds()


def _default_store() -> str:
    return f"sqlite:///{platformdirs.user_data_path('variate') / 'sessions.db'}"


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _as_prefix(path: str) -> str:
    return f"/{path.strip('/')}".rstrip("/")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="VARIATE_", frozen=True, env_ignore_empty=True, hide_input_in_errors=True
    )

    api_keys: str = Field(
        "",
        pattern=r"^$|[^\s,]",
        repr=False,
        description="Keys, separated by commas. With any set, requests must carry one.",
    )
    rate_limit: float | None = Field(
        None, gt=0, description="Requests a second for each key, in each worker process."
    )
    cors_origins: str = Field(
        "", description="Origins whose pages may call the service, separated by commas; or `*`."
    )
    root_path: Annotated[str, BeforeValidator(_as_prefix)] = Field(
        "",
        pattern=r"^(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*$",
        description="The prefix under which a proxy offers the service, such as `/variate`.",
    )
    log_level: Annotated[Literal["info", "warning", "error"], BeforeValidator(str.lower)] = Field(
        "info", description="`info` logs each request; `warning` and `error` don't."
    )
    drain_seconds: int = Field(
        25, ge=1, description="How long requests in progress may go on after SIGTERM."
    )

    max_heavy_requests: int = Field(
        64, ge=1, description="Heavy requests running or queued in each worker process."
    )
    max_memory_bytes: int = Field(
        default_factory=memory_for_requests,
        ge=2**24,
        description="Memory for all of a worker's requests and set-ups together. By default, three "
        "quarters of the worker's share of what the machine or container has left after the start.",
    )
    memory_wait_seconds: float = Field(
        30.0, ge=0, description="How long a request waits for memory before it gets a 503."
    )
    max_work_seconds: float = Field(
        120.0,
        gt=0,
        description="The processor time for a JSON reply, a diagnostic or a chunk of a download.",
    )
    max_download_seconds: float = Field(
        20_000.0, gt=0, description="The estimated processor time of one download."
    )
    max_stall_seconds: float = Field(
        300.0, gt=0, description="How long a client may neither send nor read."
    )
    slow_client_seconds: float = Field(
        5.0,
        gt=0,
        description="When the service is full, a client this far behind 1 MiB/s loses its place.",
    )

    threads: int = Field(
        default_factory=usable_cores,
        ge=1,
        description="Threads that draw, in each worker process. By default one a core.",
    )
    setup_cache_bytes: int = Field(
        DEFAULT_CACHE_BYTES,
        ge=0,
        description="Memory in each worker for keeping costly set-ups, such as tables.",
    )

    max_json_numbers: int = Field(1_000_000, ge=1, description="Numbers in one JSON reply.")
    max_download_numbers: int = Field(10**10, ge=1, description="Numbers in one download.")
    max_diagnostic_numbers: int = Field(
        10**7, ge=1, description="Numbers in one diagnostic or one uploaded file."
    )
    max_summary_columns: int = Field(
        2_000, ge=1, description="Columns in one summary. A vector has one for each number."
    )
    max_body_bytes: int = Field(32 * 2**20, ge=1, description="The size of a request's body.")
    max_file_bytes: int = Field(
        _FILES.unpacked_bytes, ge=1, description="The size of an uploaded file, once unpacked."
    )
    max_file_columns: int = Field(_FILES.columns, ge=1, description="Columns in an uploaded file.")
    max_formula_length: int = Field(
        _ENGINE.max_formula_length, ge=1, description="Characters in a formula."
    )
    max_nesting: int = Field(
        _ENGINE.max_nesting, ge=1, description="How deep distributions may nest."
    )
    max_setup_seconds: float = Field(
        _ENGINE.max_setup_seconds,
        gt=0,
        description="The processor time for a distribution's set-up.",
    )
    max_trials: int = Field(
        _ENGINE.max_trials, ge=1, description="Trials for one variate in any rejection loop."
    )
    max_table_size: int = Field(
        _ENGINE.max_table_size, ge=1, description="Entries in a discrete distribution's table."
    )
    max_vector_length: int = Field(
        _ENGINE.max_vector_length, ge=1, description="Numbers in one variate."
    )
    max_model_lines: int = Field(_ENGINE.max_model_lines, ge=1, description="Lines in a model.")
    max_row_numbers: int = Field(
        _ENGINE.max_row_numbers,
        ge=1,
        description="Numbers in one row of a model, hidden columns included.",
    )
    max_compound_terms: int = Field(
        _ENGINE.max_compound_terms, ge=1, le=2**40, description="Terms in one random sum."
    )
    max_given_trials: int = Field(
        _ENGINE.max_given_trials, ge=1, description="Trials for one row of a model with `given`."
    )

    store: Annotated[str, AfterValidator(checked_url)] = Field(
        default_factory=_default_store,
        pattern=r"^(sqlite:///[^:]|rediss?://|unix://)",
        repr=False,
        description="Where sessions are kept: `sqlite:///FILE`, by default in the user's data "
        "folder, or `redis://HOST:PORT/DB`.",
    )
    store_timeout_seconds: float = Field(
        2.0, gt=0, description="How long a locked or silent store is waited for."
    )
    session_ttl_seconds: int = Field(
        86_400, ge=1, description="How long an unused session lasts, unless it says otherwise."
    )
    session_wait_seconds: float = Field(
        5.0, ge=0, description="How long a draw waits for its turn on a sequential generator."
    )
    session_turn_seconds: float = Field(
        15.0, gt=0, description="How long a draw that makes no progress keeps its turn."
    )
    max_session_ttl_seconds: int = Field(
        366 * 86_400, ge=1, le=10**10, description="The longest `ttl_seconds` of a session."
    )
    max_sessions: int = Field(100_000, ge=1, description="Live sessions in the store.")
    max_idempotency_keys: int = Field(
        1_000, ge=1, description="The latest idempotency keys that each session remembers."
    )

    def accepted_keys(self) -> list[str]:
        return _listed(self.api_keys)

    def origins(self) -> list[str]:
        return _listed(self.cors_origins)

    def file_bounds(self) -> Bounds:
        return Bounds(self.max_diagnostic_numbers, self.max_file_bytes, self.max_file_columns)

    def limits(self) -> Limits:
        return Limits(
            **{each.name: getattr(self, each.name) for each in dataclasses.fields(Limits)}
        )
