import importlib
import pkgutil
import sys
from pathlib import Path
from unittest import mock

import pytest

import onboard_models
from onboard_models.forwarding import forward_moved_names
from onboard_models.moved import MOVED

ROOT = Path(onboard_models.__file__).parents[1]

FILES = {
    "__init__.py": "",
    "kept.py": "from probe.new.gyro import SHARED\nSTAYS = 1\n",
    "new/__init__.py": "",
    "new/gyro.py": "LIMIT = 5\nSHARED = 7\ndef limit():\n    return LIMIT\n",
}
PROBE_MOVED = {
    "probe.old": "probe.new",
    "probe.rates": "probe.new.gyro",
    "probe.rates:bound": "probe.new.gyro:limit",
    "probe.kept:MOST": "probe.new.gyro:LIMIT",
    "probe.kept:SHARED": "probe.new.gyro:SHARED",
    "probe.gone:MOST": "probe.new.gyro:LIMIT",
    "json.decoder": "probe.new",
}


@pytest.fixture
def probe(tmp_path, monkeypatch):
    for name, text in FILES.items():
        path = tmp_path / "probe" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    forward_moved_names("probe", PROBE_MOVED)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "probe"]:
        del sys.modules[name]


def has_file(module):
    path = ROOT.joinpath(*module.split("."))
    return path.with_suffix(".py").exists() or (path / "__init__.py").exists()


def test_every_old_name_is_the_object_at_its_new_place():
    for old, new in MOVED.items():
        assert pkgutil.resolve_name(old) is pkgutil.resolve_name(new), old
        assert new not in MOVED, f"{old} should lead straight to {MOVED[new]}"
        assert has_file(new.partition(":")[0]), new
        assert ":" in old or not has_file(old), f"the forward of {old} hides a file"


def test_a_moved_module_or_package_is_the_same_module(probe):
    import probe.old.gyro
    from probe import rates
    from probe.new import gyro

    assert probe.old.gyro is rates is gyro
    assert gyro.__spec__.name == "probe.new.gyro"


def test_a_name_is_found_from_a_module_that_stayed_moved_or_went(probe):
    from probe.gone import MOST as FROM_GONE
    from probe.kept import MOST, STAYS
    from probe.rates import bound

    assert (FROM_GONE, MOST, STAYS, bound()) == (5, 5, 1, 5)


def test_patching_an_old_name_reaches_the_code_and_is_undone(probe):
    from probe import kept
    from probe.new import gyro

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("probe.kept.MOST", 6)
        patch.setattr(kept, "SHARED", 8)
        assert (gyro.limit(), kept.MOST, gyro.SHARED, kept.SHARED) == (6, 6, 8, 8)
    with mock.patch("probe.gone.MOST", 9):
        assert gyro.limit() == 9
    assert (gyro.limit(), kept.MOST, gyro.SHARED, kept.SHARED) == (5, 5, 7, 7)


def test_nothing_is_imported_for_an_old_name_until_it_is_used(probe):
    gone = importlib.import_module("probe.gone")
    assert "probe.new" not in sys.modules
    assert gone.MOST == 5


def test_what_never_existed_fails_as_usual(probe):
    with pytest.raises(ImportError, match="cannot import name 'LEAST'"):
        from probe.kept import LEAST  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("probe.old.magnetometer")


def test_another_package_is_left_alone(probe):
    assert sys.meta_path[0].find_spec("json.decoder", None) is None
