"""The README and the pages under docs/, read as GitHub reads them."""

import re
import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
GUIDES = ["new-spacecraft", "run-a-pass", "update-firmware"]


@dataclass(frozen=True)
class Example:
    page: str
    section: str
    language: str
    text: str

    def statements(self):
        """Of a shell example. One goes on past the end of a line within quotes, or after a backslash."""
        pending = ""
        for line in self.text.replace("\\\n", "").splitlines(keepends=True):
            pending += line
            with suppress(ValueError):
                if shlex.split(pending, comments=True):
                    yield pending.strip()
                pending = ""
        assert not pending, f"{self.page} leaves a quote open: {pending}"


@dataclass
class Page:
    path: Path
    examples: list[Example] = field(default_factory=list)
    anchors: list[str] = field(default_factory=list)
    links: list[str] = field(default_factory=list)
    spans: list[str] = field(default_factory=list)
    """The code within its sentences and tables."""

    def written_in(self, language):
        return [example for example in self.examples if example.language == language]


def read_page(path):
    page, is_heading = Page(path), False
    for token in MarkdownIt().enable("table").parse(path.read_text()):
        if token.type in ("fence", "code_block"):
            language = token.info if token.type == "fence" else "sh"
            page.examples.append(Example(path.stem, "".join(page.anchors[-1:]), language, token.content))
        if is_heading:
            page.anchors.append(re.sub(r"[^\w -]", "", token.content.lower()).replace(" ", "-"))
        is_heading = token.type == "heading_open"
        for part in token.children or ():
            page.links += [part.attrs[key] for key in ("href", "src") if key in part.attrs]
            page.spans += [part.content] if part.type == "code_inline" else []
    return page


PAGES = {path.stem: read_page(path) for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def examples_in(language):
    return [example for page in PAGES.values() for example in page.written_in(language)]


def uses_the_api(page):
    return any(
        re.search(r"\bapi ['\"]?/\w", example.text)
        for example in page.written_in("sh")
        if "docker" not in example.text
    )
