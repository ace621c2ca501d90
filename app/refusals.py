"""The ways in which the service says no to input that is well formed."""

from http import HTTPStatus

from onboard_models.errors import InputError


class RefusalError(InputError):
    status: HTTPStatus


class NotLoggedInError(RefusalError):
    status = HTTPStatus.UNAUTHORIZED


class ForbiddenError(RefusalError):
    status = HTTPStatus.FORBIDDEN


class NotFoundError(RefusalError):
    status = HTTPStatus.NOT_FOUND


class ConflictError(RefusalError):
    status = HTTPStatus.CONFLICT


class TooLargeError(RefusalError):
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class TooOftenError(RefusalError):
    status = HTTPStatus.TOO_MANY_REQUESTS

    def __init__(
        self, cause: str, *, source: str | None = None, place: str | None = None, retry_after_s: float = 1.0
    ) -> None:
        super().__init__(cause, source=source, place=place)
        self.retry_after_s = retry_after_s
