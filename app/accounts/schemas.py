from datetime import datetime

from pydantic import Field, SecretStr

from app.api.schemas import Form, Id, Name, Record
from app.callers import CredentialKind, Role


class NewUser(Form):
    name: Name
    role: Role
    password: SecretStr


class UserChange(Form):
    role: Role | None = None
    disabled: bool | None = None
    password: SecretStr | None = None


class PasswordChange(Form):
    current_password: SecretStr
    new_password: SecretStr


class UserRecord(Record):
    id: int
    name: str
    role: Role
    disabled: bool
    created_at: datetime


class NewToken(Form):
    label: Name
    days: int | None = Field(default=None, ge=1, le=3650)
    """How long it works. Without this, until it is revoked."""
    spacecraft_id: Id | None = None
    """Makes a station token, which can only submit this spacecraft's frames by SiDS."""


class TokenRecord(Record):
    id: int
    kind: CredentialKind
    label: str
    spacecraft_id: int | None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None


class IssuedToken(TokenRecord):
    secret: str
    """Shown this once."""
