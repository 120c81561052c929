"""Settings, read from `VARIATE_*` environment variables."""

import dataclasses
import os

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.engine.budget import Limits
from app.engine.plan import DEFAULT_CACHE_BYTES

_ENGINE = Limits()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VARIATE_", frozen=True, env_ignore_empty=True)

    threads: int = Field(
        default_factory=_usable_cores,
        ge=1,
        description="Threads that draw, in each worker process. By default one a core.",
    )
    setup_cache_bytes: int = Field(
        DEFAULT_CACHE_BYTES,
        ge=0,
        description="Memory for costly set-ups (tables, hulls), a worker.",
    )

    max_json_numbers: int = Field(1_000_000, ge=1, description="Numbers in one JSON reply.")
    max_download_numbers: int = Field(10**10, ge=1, description="Numbers in one download.")
    max_diagnostic_numbers: int = Field(10**7, ge=1, description="Numbers in one diagnostic.")
    max_body_bytes: int = Field(32 * 2**20, ge=1, description="The size of a request's body.")
    max_formula_length: int = Field(
        _ENGINE.max_formula_length, ge=1, description="Characters in a formula."
    )
    max_nesting: int = Field(_ENGINE.max_nesting, ge=1, description="How deep laws may nest.")
    max_setup_seconds: float = Field(
        _ENGINE.max_setup_seconds, gt=0, description="The time for a law's set-up."
    )
    max_trials: int = Field(
        _ENGINE.max_trials, ge=1, description="Trials for one variate in any rejection loop."
    )
    max_table_size: int = Field(
        _ENGINE.max_table_size, ge=1, description="Entries in a discrete law's table."
    )
    max_vector_length: int = Field(
        _ENGINE.max_vector_length, ge=1, description="Numbers in one variate."
    )

    def limits(self) -> Limits:
        return Limits(
            **{each.name: getattr(self, each.name) for each in dataclasses.fields(Limits)}
        )
