"""What every result can do: show itself in a notebook, and be saved."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from pathlib import Path
from typing import ClassVar

from app.atomic_files import write_output
from app.cli.output_files import check_output
from groundtruth._inputs import FilePath


class Result(ABC):
    _EXTENSIONS: ClassVar[Collection[str]]
    _HEIGHT_PX: ClassVar[int] = 800

    def save(self, path: FilePath) -> None:
        """Writes the file that the command's `--out` would. The extension picks the format."""
        path = Path(path)
        check_output(path, self._EXTENSIONS, ())
        write_output(path, self._render(path.suffix.lower()))

    @abstractmethod
    def _render(self, extension: str) -> bytes:
        """One of `_EXTENSIONS`, or `.html`."""

    def _repr_html_(self) -> str:
        """The page in a frame, where neither its styles nor its scripts reach the notebook."""
        page = self._render(".html").decode().replace("&", "&amp;").replace('"', "&quot;")
        style = f"width: 100%; height: {self._HEIGHT_PX}px; border: 0; resize: vertical"
        attributes = f'title="{type(self).__name__}" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {attributes} srcdoc="{page}"></iframe>'
