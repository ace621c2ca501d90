"""Telling whether two requests ask for the same, without keeping what they ask."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from io import BufferedIOBase
from typing import cast

from pydantic import BaseModel, SecretStr
from starlette.datastructures import UploadFile

from app.accounts.passwords import hash_password, password_matches


@dataclass(frozen=True)
class Fingerprint:
    digest: str
    covers_password: bool
    """Then it is stored as a password is: a fast hash would let the password be guessed."""

    def to_store(self) -> str:
        return hash_password(self.digest) if self.covers_password else self.digest

    def matches(self, stored: str) -> bool:
        if stored.startswith("$argon2"):
            return password_matches(self.digest, stored)
        return stored == self.digest


def fingerprint_of(arguments: Mapping[str, object]) -> Fingerprint:
    """Of a route's parsed arguments, so the order of fields and the boundary of a form do not count."""
    passwords = []

    def plain(value: object) -> object:
        match value:
            case BaseModel():
                return {name: getattr(value, name) for name in value.model_fields_set}
            case SecretStr():
                passwords.append(value)
                return value.get_secret_value()
            case UploadFile():
                digest = hashlib.file_digest(cast(BufferedIOBase, value.file), "sha256")
                value.file.seek(0)
                return [value.filename, digest.hexdigest()]
            case set() | frozenset():
                return sorted(map(str, value))
        return str(value)

    given = {name: value for name, value in arguments.items() if value is not None}
    text = json.dumps(given, sort_keys=True, default=plain)
    return Fingerprint(hashlib.sha256(text.encode()).hexdigest(), bool(passwords))
