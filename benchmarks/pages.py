"""Every page of the console, and the data behind its plots, over 30 days of telemetry at 1 Hz.

    python -m benchmarks.pages [--data FOLDER]

Pages are found by following links from the overview, one of each shape. Each goes through the whole
application on SQLite, from the token's check to the last byte.
"""

import argparse
import html
import re
import tempfile
import uuid
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from urllib.parse import parse_qsl, urljoin, urlsplit

from fastapi.testclient import TestClient

from app.accounts.credentials import issue_token
from app.accounts.passwords import hash_of_no_password
from app.accounts.service import add_user
from app.callers import Role
from app.database.store import open_store
from app.server.application import create_app
from app.settings import Settings
from app.spacecraft.service import names_by_id
from benchmarks.archive import timed
from benchmarks.month import fill_month

REPEATS = 3
LINK = re.compile(r'(?:<a [^>]*?href|data-source)="([/?][^"#]*)')
VIEWS = ("view", "hours")
NO_PAGES = ("/api/", "/static/", "/openapi.json")


def shape_of(url: str) -> str:
    """Links that differ only in a number, or in a choice that does not change the work, count as one."""
    parts = urlsplit(url)
    return re.sub(r"\d+", "N", parts.path) + str(
        [pair for pair in parse_qsl(parts.query) if pair[0] in VIEWS]
    )


def plot_data(now: datetime) -> Iterator[str]:
    """What the pages' scripts ask for. The second window is a whole one."""
    yield from ("/validations/2/plots", "/validations/2/scene.json", "/events?once=true")
    for hours in (1, 24, 24 * 30):
        start = now - timedelta(hours=hours)
        yield f"/spacecraft/1/values/plot.json?parameter=mag_x_nT&start={start:%FT%TZ}"


def time_pages(client: TestClient, urls: list[str]) -> None:
    print("CPU ms: first  then      kB")
    seen = set(map(shape_of, urls))
    for url in urls:
        first, reply = timed(lambda url=url: client.get(url))
        then_s = median(timed(lambda url=url: client.get(url))[0].cpu_s for _ in range(REPEATS))
        status = "" if reply.is_success else f"  answered {reply.status_code}"
        print(f"{1e3 * first.cpu_s:13.0f} {1e3 * then_s:5.0f} {len(reply.content) / 1e3:7.0f}  {url}{status}")
        for link in LINK.findall(reply.text) if "html" in reply.headers["content-type"] else ():
            found = urljoin(reply.url.path, html.unescape(link))
            if not found.startswith(NO_PAGES) and shape_of(found) not in seen:
                seen.add(shape_of(found))
                urls.append(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--data", type=Path, help="keeps the archive here, and fills it only if it is empty")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        open_store(Settings(data_dir=options.data or Path(folder), database_url=None)) as store,
    ):
        with store.write() as tx:
            user = add_user(tx, f"bench-{uuid.uuid4().hex[:8]}", Role.ADMIN, hash_of_no_password())
            (_, token), is_empty = issue_token(tx, user, "bench"), not names_by_id(tx)
        if is_empty:
            print(f"Filled and validated in {timed(lambda: fill_month(store, options.days))[0]}")
        with TestClient(create_app(store), headers={"Authorization": f"Bearer {token}"}) as client:
            time_pages(client, ["/healthz", "/", *plot_data(store.clock())])


if __name__ == "__main__":
    main()
