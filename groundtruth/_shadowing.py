"""Groundtruth's own packages have common names, which a user's file may have too."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("app", "onboard_models", "telecommands", "telemetry")


def refuse_shadows() -> None:
    """Otherwise the error would be "'app' is not a package", from deep inside."""
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        origin = _origin(name)
        if origin and Path(origin).resolve() != home / name / "__init__.py":
            own = Path(origin).parent if Path(origin).name == "__init__.py" else Path(origin)
            raise ImportError(
                f"{own} shadows Groundtruth's own package {name!r}, because Python finds it first. "
                f"Rename it, to my_{own.name} for example, and start Python again.",
                name=name,
                path=origin,
            )


def _origin(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    spec = find_spec(name)
    return spec.origin if spec else None
