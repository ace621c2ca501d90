"""How a process with no port shows that it works: its main loop keeps a file's time fresh."""

from contextlib import suppress

from app.settings import Settings
from onboard_models.errors import InputError


def clear_heartbeat(settings: Settings) -> None:
    """At the start, so that the last run's heartbeat is not taken for this one's."""
    if path := settings.pulse_file:
        try:
            path.touch()
            path.unlink()
        except OSError as error:
            cause = f"{path} cannot be written: {error.strerror}"
            raise InputError(cause, source="GROUNDTRUTH_PULSE_FILE") from None


def record_heartbeat(settings: Settings) -> None:
    """A full disk fails the health check, and must not also stop the loop."""
    if settings.pulse_file:
        with suppress(OSError):
            settings.pulse_file.touch()
