"""Who is calling, by what credential, and what they may do."""

from dataclasses import dataclass
from enum import StrEnum

from app.refusals import ForbiddenError


class Role(StrEnum):
    """Each includes those before it."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"

    def covers(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class CredentialKind(StrEnum):
    API = "api"
    """Acts as its user, in an `Authorization` header."""
    STATION = "station"
    """Submits SiDS frames of one spacecraft and does nothing else, so it may stand in a URL."""
    SESSION = "session"
    LOGIN_LINK = "login_link"


@dataclass(frozen=True)
class Caller:
    user_id: int
    name: str
    role: Role
    credential_id: int
    kind: CredentialKind
    spacecraft_id: int | None
    """The one spacecraft that a station token is for."""

    def require(self, role: Role) -> None:
        if not self.role.covers(role):
            raise ForbiddenError(f"this needs the {role} role, and {self.name} has the {self.role} role")
