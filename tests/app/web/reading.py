"""Pages as the server writes them, with no browser."""

import html
import re


def get(client, path, **query):
    return client.get(f"http://testserver{path}", params=query or None, follow_redirects=True)


def read(client, path, **query):
    return get(client, path, **query).raise_for_status().text


def main_of(page):
    return page.partition("<main")[2].partition("</main>")[0]


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())
