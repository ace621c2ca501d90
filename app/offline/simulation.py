"""The files that a simulation can be written as, by extension."""

from app.reports import simulation_files as files
from app.reports.simulation_page import render_html

RENDERERS = {
    ".csv": files.render_csv,
    ".parquet": files.render_parquet,
    ".tle": files.render_tle,
    ".json": files.render_json,
    ".html": render_html,
}
