"""Files that come in with a request, and go out with a reply."""

from typing import Any

from fastapi import UploadFile

from app.refusals import TooLargeError
from app.settings import MEGABYTE
from telemetry.input_file import InputFile


def upload_name(upload: UploadFile) -> str:
    """The client's name for the file, made fit to print. It is a label, and never a path."""
    name = (upload.filename or "").replace("\\", "/").rpartition("/")[2]
    return "".join(character if character.isprintable() else "?" for character in name)[-200:] or "upload"


def read_upload(upload: UploadFile, limit_mb: int) -> InputFile:
    if (upload.size or 0) > limit_mb * MEGABYTE:
        raise TooLargeError(f"a file of this kind may have {limit_mb} MB", source=upload_name(upload))
    return InputFile(upload_name(upload), upload.file.read())


def file_of(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that answers with a file, which describe it in `/openapi.json`."""
    return {200: {"content": {media_type.partition(";")[0]: {} for media_type in media_types}}}


def attachment(name: str) -> dict[str, str]:
    """The header that makes a browser save a reply. The name is ours, never a user's."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}
