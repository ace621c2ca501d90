import io
import os
import re

import pytest

from tests.docs.not_run import reason_not_to_run
from tests.docs.shell import open_shell


@pytest.fixture
def shell(groundtruth, tmp_path, monkeypatch):
    """In an empty folder, with an empty database and a person who types a password when asked."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    for name in [name for name in os.environ if re.match(r"GROUNDTRUTH_|(?i:\w+_proxy$)", name)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GROUNDTRUTH_DATA_DIR", str(tmp_path / "work/data"))

    def command(*words):
        monkeypatch.setattr("sys.stdin", io.StringIO("correct horse battery\n"))
        finished = groundtruth(*words)
        if words[0] == "validate" and finished.status in (1, 3):  # These are verdicts.
            finished.status = 0
        return finished

    with open_shell(tmp_path / "home", command) as opened:
        yield opened


@pytest.fixture
def follow(shell):
    """Types a page's examples, and returns all that they print.

    `before` has what the page takes for granted, as shell text by the start of the statement that needs it.
    """

    def type_in(examples, before=(), edit=str):
        printed = ""
        for example in examples:
            for statement in example.statements():
                if not reason_not_to_run(example.page, statement):
                    for start in filter(statement.startswith, before):
                        shell.run(before[start])
                    statement = edit(statement)
                    assert set(re.findall(r"://([\w.-]+)", statement)) <= {"127.0.0.1"}, statement
                    printed += shell.run(statement)
        return printed

    return type_in
