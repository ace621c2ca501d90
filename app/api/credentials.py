"""Where a request carries its credential."""

from fastapi import Request

from app.callers import CredentialKind
from app.refusals import NotLoggedInError

SESSION_COOKIE = "groundtruth_session"


SIDS_PATH = "/api/v1/sids/"


def credential_of(request: Request) -> tuple[CredentialKind, str]:
    path: str = request.scope["path"]
    if path.startswith(SIDS_PATH):
        return CredentialKind.STATION, path.removeprefix(SIDS_PATH).rstrip("/")
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return CredentialKind.API, token.strip()
    if SESSION_COOKIE in request.cookies:
        return CredentialKind.SESSION, request.cookies[SESSION_COOKIE]
    raise NotLoggedInError("log in, or send an API token as 'Authorization: Bearer TOKEN'")
