"""Plots stacked on one UTC axis, as the data that `static/charts.js` draws."""

from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.reports.thinning import thin_line, thin_spans
from onboard_models.arrays import Flags, Floats
from onboard_models.timescales import unix_from_tai

_VALUE_DECIMALS = 4


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Line(_Part):
    name: str
    unix_s: list[float]
    values: list[float]
    """NaN, which is null in JSON, breaks the line."""
    thinned: bool

    @classmethod
    def of(cls, name: str, tai_s: Floats, values: Floats) -> Self:
        kept_tai_s, kept = thin_line(tai_s, values)
        return cls(
            name=name,
            unix_s=unix_from_tai(kept_tai_s).round(3).tolist(),
            values=kept.round(_VALUE_DECIMALS).tolist(),
            thinned=bool(np.isfinite(kept).sum() < np.isfinite(values).sum()),
        )


class Spans(_Part):
    """When something holds."""

    name: str
    colour: str
    """The name of a colour in `static/page.css`."""
    unix_s: list[tuple[float, float]]

    @classmethod
    def of(cls, name: str, colour: str, tai_s: Floats, flags: Flags) -> Self:
        return cls(name=name, colour=colour, unix_s=unix_from_tai(thin_spans(tai_s, flags)).round(3).tolist())


class Limit(_Part):
    name: str
    value: float


class Panel(_Part):
    """Lines against one vertical axis, or else named lanes of spans."""

    title: str
    caption: str = ""
    unit: str = ""
    logarithmic: bool = False
    lines: tuple[Line, ...] = ()
    limit: Limit | None = None
    lanes: tuple[Spans, ...] = ()

    @property
    def is_empty(self) -> bool:
        return not self.lanes and not any(line.values for line in self.lines)


class Charts(_Part):
    unix_s: tuple[float, float]
    """The span that the plots open on."""
    remark: str = ""
    panels: tuple[Panel, ...]
    shading: Spans = Spans(name="", colour="shading", unix_s=[])
    """Drawn behind every panel."""

    @property
    def thinned(self) -> bool:
        return any(line.thinned for panel in self.panels for line in panel.lines)
