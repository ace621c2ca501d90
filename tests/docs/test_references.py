"""What the manual names exists, and what the product has is named."""

import functools
import json
import re

import pytest
from typer.main import get_command

from app.cli.main import build_cli
from app.settings import Settings
from tests.docs.manual import GUIDES, PAGES, ROOT, examples_in

OPTIONS_OF_OTHER_PROGRAMS = {"--database", "--profile", "--scale"}

each_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


@functools.cache
def options_by_command():
    """A group of commands has none."""

    def walk(words, command):
        yield (
            words,
            {name for each in command.params for name in (*each.opts, *each.secondary_opts)} | {"--help"},
        )
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk((*words, name), inner)

    return dict(walk((), get_command(build_cli())))


def code_of(page):
    return page.spans + [text for example in page.written_in("sh") for text in example.statements()]


@each_page
def test_links_lead_somewhere(page):
    anchors = {each.path: each.anchors for each in PAGES.values()}
    for link in page.links:
        if not re.match("https?://", link):
            file, _, anchor = link.partition("#")
            target = (page.path.parent / file).resolve() if file else page.path
            assert target.exists(), link
            assert not anchor or anchor in anchors[target], link


def test_every_page_can_be_reached_from_the_readme():
    reached = ["README"]
    for name in reached:
        linked = {match[1] for link in PAGES[name].links if (match := re.search(r"([\w-]+)\.md", link))}
        reached += linked.intersection(PAGES).difference(reached)
    assert set(reached) == set(PAGES)


@each_page
def test_commands_and_options_exist(page):
    commands = options_by_command()
    for text in code_of(page):
        for words, rest in re.findall(
            r"(?<![\w/-])groundtruth((?: [a-z]+(?:-[a-z]+)?(?![\w.]))+)([^|&;#>)]*)", text
        ):
            command = ()
            for word in words.split():
                if any(known[:-1] == command for known in commands if known):
                    command += (word,)
                    assert command in commands, text
            assert set(re.findall(r"--[a-z-]+", rest)) <= commands[command], text
    alone = {span.split()[0] for span in page.spans if re.match("--[a-z]", span)}
    assert alone <= OPTIONS_OF_OTHER_PROGRAMS.union(*commands.values())


@each_page
def test_files_and_benchmarks_exist(page):
    for text in code_of(page):
        for path in re.findall(r"^(?:app|tests|benchmarks|migrations)/[\w/.]+$", text):
            assert (ROOT / path).exists(), path
        for name in re.findall(r"-m benchmarks\.([a-z_]+)", text):
            assert (ROOT / f"benchmarks/{name}.py").exists(), name


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_names_the_console_s_own_labels(name):
    templates = " ".join(path.read_text() for path in ROOT.glob("app/web/templates/**/*.html"))
    labels = re.findall(r"\*\*([\w -]+)…?\*\*", " ".join(PAGES[name].path.read_text().split()))
    assert labels
    assert {label for label in labels if label not in templates} <= {"Set mode"}  # From the dictionary.


def test_every_example_is_in_a_language_that_is_tested():
    examples = [example for page in PAGES.values() for example in page.examples]
    assert [each for each in examples if each.language not in ("sh", "python", "yaml", "json", "text")] == []
    for example in examples_in("json"):
        assert json.loads(example.text)


def test_the_settings_are_those_that_are_documented():
    def variables_in(paths):
        return {
            name for path in paths for name in re.findall(r"GROUNDTRUTH_[A-Z_]*[A-Z]\b", path.read_text())
        }

    product = {f"GROUNDTRUTH_{name.upper()}" for name in Settings.model_fields}
    product |= variables_in(ROOT.glob("app/**/*.py"))
    of_tests = variables_in([ROOT / "tests/conftest.py", ROOT / "tests/app/postgresql.py"])
    assert variables_in(page.path for page in PAGES.values()) - of_tests == product - of_tests
