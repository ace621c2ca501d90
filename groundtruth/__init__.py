"""Groundtruth for scripts and notebooks. The names in `__all__` are the supported ones.

Each is imported when it is first used, so that importing the package takes no time.
"""

import importlib
from typing import TYPE_CHECKING

from groundtruth._shadowing import refuse_shadows

if TYPE_CHECKING:
    from groundtruth._calibration import Calibration, calibrate
    from groundtruth._client import Client, Command, CommandError, ServiceError
    from groundtruth._decoding import Decoding, decode
    from groundtruth._passes import Passes, passes
    from groundtruth._simulation import Simulation, simulate
    from groundtruth._validation import Validation, validate
    from groundtruth._what_if import Change, WhatIf, what_if
    from onboard_models.errors import InputError

__all__ = [
    "Calibration",
    "Change",
    "Client",
    "Command",
    "CommandError",
    "Decoding",
    "InputError",
    "Passes",
    "ServiceError",
    "Simulation",
    "Validation",
    "WhatIf",
    "calibrate",
    "decode",
    "passes",
    "simulate",
    "validate",
    "what_if",
]

_NAMES_BY_MODULE = {
    "groundtruth._calibration": ("Calibration", "calibrate"),
    "groundtruth._client": ("Client", "Command", "CommandError", "ServiceError"),
    "groundtruth._decoding": ("Decoding", "decode"),
    "groundtruth._passes": ("Passes", "passes"),
    "groundtruth._simulation": ("Simulation", "simulate"),
    "groundtruth._validation": ("Validation", "validate"),
    "groundtruth._what_if": ("Change", "WhatIf", "what_if"),
    "onboard_models.errors": ("InputError",),
}


def _load(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            refuse_shadows()
            globals()[name] = getattr(importlib.import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


if not TYPE_CHECKING:  # A type checker would take any misspelt name to exist.
    __getattr__ = _load
