import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numba

from onboard_models import compiled

KERNEL = "from onboard_models.compiled import kernel\n{}\n\n@kernel\ndef {}(x):\n    return {}\n"
PROGRAM = "from onboard_models.outer import outer; print(outer(1), len(outer.stats.cache_hits))"


def test_editing_a_callee_in_another_file_recompiles_its_callers(tmp_path):
    package = tmp_path / "onboard_models"
    package.mkdir()
    shutil.copy(compiled.__file__, package)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(
        KERNEL.format("from onboard_models import middle", "outer", "middle.middle(x)")
    )
    (package / "middle.py").write_text(
        KERNEL.format("from onboard_models.inner import inner", "middle", "inner(x)")
    )

    def value_and_cache_hits(inner):
        (package / "inner.py").write_text(KERNEL.format("", "inner", inner))
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", PROGRAM], cwd=tmp_path, env=environment
        ).split()

    assert value_and_cache_hits("x + 1") == [b"2", b"0"]
    assert value_and_cache_hits("x + 1") == [b"2", b"1"]
    assert value_and_cache_hits("x + 2") == [b"3", b"0"]


def test_only_the_series_of_numba_that_is_tested_can_be_installed():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    major, minor = numba.version_info.short
    assert f"numba>={major}.{minor},<{major}.{minor + 1}" in project["dependencies"]
