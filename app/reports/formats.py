"""The files that a validation can be written as, by extension: for the command line and the service alike."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import BinaryIO

from app.reports.aem import write_aem
from app.reports.report_json import render_json
from app.reports.sample_table import write_csv, write_parquet
from app.reports.validation_page import render_html
from telemetry.twin.results import Validation


@dataclass(frozen=True)
class Format:
    label: str
    media_type: str
    write: Callable[[Validation, BinaryIO], object]

    def render(self, validation: Validation) -> bytes:
        file = io.BytesIO()
        self.write(validation, file)
        return file.getvalue()


FORMATS: Mapping[str, Format] = {
    ".html": Format(
        "HTML report",
        "text/html; charset=utf-8",
        lambda validation, file: file.write(render_html(validation)),
    ),
    ".json": Format("JSON", "application/json", lambda validation, file: file.write(render_json(validation))),
    ".csv": Format("CSV", "text/csv; charset=utf-8", write_csv),
    ".parquet": Format("Parquet", "application/vnd.apache.parquet", write_parquet),
    ".aem": Format("CCSDS AEM", "text/plain; charset=us-ascii", write_aem),
}


def render(validation: Validation, extension: str) -> bytes:
    """The file for an extension in `FORMATS`. An AEM with no attitude to hold is an `InputError`."""
    return FORMATS[extension].render(validation)
