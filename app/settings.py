"""The service's settings, from `GROUNDTRUTH_*` variables."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from onboard_models.errors import InputError

MEGABYTE = 1_000_000


def _absolute(path: Path) -> Path:
    if not path.is_absolute():
        raise ValueError(f"{path} should be an absolute path")
    return path


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GROUNDTRUTH_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=lambda: Path.home() / ".groundtruth")
    """Where the SQLite database lives."""
    database_url: SecretStr | None = None
    """A PostgreSQL or SQLite URL, to use instead."""
    broker_url: SecretStr | None = None
    """A Redis URL. With one, Celery workers run the jobs, and the server does not."""
    max_upload_mb: PositiveInt = 500
    max_requests_per_s: PositiveFloat = 100.0
    """For each token or login, on each API process."""
    login_hours: PositiveFloat = 12.0
    secure_cookies: bool = False
    """Marks cookies as HTTPS-only even when a proxy hides that the request came over HTTPS."""
    job_threads: PositiveInt = 2
    job_lease_s: float = Field(default=30.0, ge=2.0, le=3600.0)
    """How long a job, or the reading of an upload, stays with a process that has stopped."""
    decodes_per_s: float = Field(default=10.0, ge=0.1, le=1e4)
    """How many jobs a second decode the live frames of the whole fleet."""
    validation_delay_s: float = Field(default=30.0, ge=0.0)
    """How long live telemetry is gathered before the twin is run on it."""
    estimators: dict[PositiveInt, Annotated[Path, AfterValidator(_absolute)]] = Field(default_factory=dict)
    """By a spacecraft's id, the team's own estimator to replay."""
    estimator_limit_s: float = Field(default=20.0, gt=0.0, le=86_400.0)
    """How long one may take to load, or over any one step."""
    estimator_limit_mb: int = Field(default=2000, gt=0, le=10**9)
    link_lease_s: float = Field(default=10.0, ge=1.0, le=3600.0)
    """How long a link stays with a sender that has stopped."""
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    pulse_file: Path | None = None
    """A file that a process with no port keeps fresh while it works, for a health check."""
    drain_s: float = Field(default=0.0, ge=0.0, le=600.0)
    """How long a server that is told to stop goes on answering, so that a load balancer sees it unready."""
    clock_speed: float = Field(default=1.0, ge=0.01, le=1e5)
    """For a virtual satellite that runs faster than life: its `speed`, `start` and `since`."""
    clock_start: datetime | None = None
    clock_since: float | None = Field(default=None, ge=0.0, le=4e9)


def read_settings(throw_away_dir: Path | None = None) -> Settings:
    """With a throw-away folder, the database is there and no broker is used, whatever the variables say."""
    try:
        return (
            Settings(data_dir=throw_away_dir, database_url=None, broker_url=None)
            if throw_away_dir
            else Settings()
        )
    except SettingsError:
        cause = 'should be JSON, such as {"1": "/opt/flight/adcs.so"}'
        raise InputError(cause, source="GROUNDTRUTH_ESTIMATORS") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(first["msg"], source=f"GROUNDTRUTH_{first['loc'][0]}".upper()) from None
