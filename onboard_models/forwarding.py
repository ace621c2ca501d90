"""Keeps the old names of `onboard_models.moved` working, with no file left behind at the old place.

An old name is the very object that the new one is, and assigning to it assigns to the new one.
Nothing is imported for it until it is used.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from onboard_models.moved import MOVED


def forward_moved_names(package: str, moved: Mapping[str, str] = MOVED) -> None:
    """Each top-level package calls this for itself, so a user's package of the same name is left alone."""
    if own := {old: new for old, new in moved.items() if old.startswith(f"{package}.")}:
        sys.meta_path.insert(0, _Finder(own))


class _Finder:
    def __init__(self, moved: Mapping[str, str]) -> None:
        self._modules = {old: new for old, new in moved.items() if ":" not in old}
        self._names: dict[str, dict[str, str]] = {}
        for old, new in moved.items():
            module, _, name = old.partition(":")
            if name:
                self._names.setdefault(self._today(module), {})[name] = new

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if (today := self._today(name)) != name:
            return ModuleSpec(name, _Alias(name, today))
        if name not in self._names:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Emptied(name, "", self._names[name]))
        spec.loader = _Forwarding(name, spec.origin, self._names[name])
        return spec

    def _today(self, module: str) -> str:
        moved = module
        while moved and moved not in self._modules:
            moved = moved.rpartition(".")[0]
        return self._modules[moved] + module.removeprefix(moved) if moved else module


class _Alias(SourceFileLoader):
    """Loads a module that has moved. An import gives whatever its loader leaves in `sys.modules`."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[self.name] = import_module(self.path)


class _Forwarding(SourceFileLoader):
    """Loads a module that some names have left."""

    def __init__(self, name: str, path: str, forwards: Mapping[str, str]) -> None:
        super().__init__(name, path)
        self._forwards = forwards

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        forwards = self._forwards
        displaced: dict[str, list[object]] = {name: [] for name in forwards}

        def home(name: str) -> tuple[ModuleType, str]:
            module, _, new_name = forwards[name].partition(":")
            return import_module(module), new_name

        class Module(ModuleType):
            def __getattr__(self, name: str) -> Any:
                return getattr(*home(name)) if name in forwards else super().__getattribute__(name)

            def __setattr__(self, name: str, value: object) -> None:
                if name in forwards:
                    displaced[name].append(getattr(*home(name)))
                    setattr(*home(name), value)
                if name not in forwards or name in vars(self):
                    super().__setattr__(name, value)

            def __delattr__(self, name: str) -> None:
                """Undoes the last assignment. That is how a patch of a borrowed attribute is taken off."""
                if displaced.get(name) and name not in vars(self):
                    setattr(*home(name), displaced[name].pop())
                else:
                    super().__delattr__(name)

        return Module(spec.name)


class _Emptied(_Forwarding):
    """Loads a module that all its names have left, and that has no file any more."""

    def exec_module(self, module: ModuleType) -> None:
        pass
