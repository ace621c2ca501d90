"""Self-contained HTML pages: styles, scripts and data are inline, and nothing is fetched."""

import base64
import functools
import hashlib
from collections.abc import Sequence
from importlib import metadata, resources

import jinja2
from markupsafe import Markup
from pydantic import BaseModel

from app.reports import wording
from app.reports.finding_stretches import stretches_of
from app.reports.residual_plot import residual_plot

_STATIC = resources.files(__package__) / "static"
_START = 'document.querySelectorAll("#charts").forEach((section) => startCharts(section));'


def render_page(template: str, **context: object) -> bytes:
    """A template that extends `page.html`, with every value escaped."""
    page = _environment().get_template(template)
    return page.render(
        policy=content_security_policy(),
        styles=Markup((_STATIC / "page.css").read_text(encoding="utf-8")),
        scripts=[Markup(script) for script in _scripts()],
        version=metadata.version("groundtruth"),
        **context,
    ).encode()


def render_table_page(
    title: str,
    lead: str,
    rows: Sequence[Sequence[str]],
    notes: Sequence[str] = (),
    charts: BaseModel | None = None,
) -> bytes:
    """A table whose first row is its headings, with notes and `Charts` below."""
    return render_page("table.html", title=title, lead=lead, rows=rows, notes=notes, charts=charts)


@functools.cache
def script_hashes() -> tuple[str, ...]:
    """The inline scripts, the same in every page, as sources for `script-src`."""
    digests = (hashlib.sha256(script.encode()).digest() for script in _scripts())
    return tuple(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)


def content_security_policy() -> str:
    """All that a page needs. Each page carries it too. Plotly sets inline styles."""
    return (
        f"default-src 'none'; script-src {' '.join(script_hashes())}; style-src 'unsafe-inline'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )


@functools.cache
def _scripts() -> tuple[str, str]:
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return plotly.read_text(encoding="utf-8"), (_STATIC / "charts.js").read_text(encoding="utf-8") + _START


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    equip(environment)
    return environment


def equip(environment: jinja2.Environment) -> None:
    """Gives it what the templates of this package call."""
    environment.globals.update(wording=wording, stretches_of=stretches_of, residual_plot=residual_plot)
    environment.filters["inert_json"] = _inert_json


def _inert_json(model: BaseModel) -> Markup:
    """JSON that cannot end the script element which holds it."""
    return Markup(model.model_dump_json().replace("<", "\\u003c"))
