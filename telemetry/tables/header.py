"""Finding the header among a file's first lines, and the wanted columns in it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from onboard_models.errors import InputError
from telemetry.signals.channels import PLAIN_CHANNELS, PLAIN_COLUMNS, PLAIN_GROUPS
from telemetry.signals.signal_map import SignalMap, TimeColumn
from telemetry.signals.units import find_unit, same_unit
from telemetry.text import quoted

COMMENT_MARKS = ("#", "//", "%")

_TIME_NAMES = (
    *(
        "time",
        "time_utc",
        "utc_time",
        "utc",
        "timestamp",
        "timestamp_utc",
        "time_stamp",
        "datetime",
        "date_time",
    ),
    *(
        "date/time",
        "datetime_utc",
        "unix_time",
        "unixtime",
        "unix",
        "epoch",
        "time_s",
        "time_ms",
        "date",
        "t",
    ),
)
# Any other remark after a time's name, such as (CET) or (GPS), may change its meaning.
_HARMLESS_TIME_REMARKS = {
    "",
    "utc",
    "gmt",
    "z",
    "iso",
    "iso_8601",
    "unix",
    "s",
    "sec",
    "seconds",
    "ms",
    "us",
    "ns",
}
_NO_UNIT = {"", "-", "1", "n/a", "none"}
_REMARK = re.compile(r"(?P<name>[^(\[]*)[(\[](?P<remark>[^()\[\]]*)[)\]]\s*")
_NUMBER_OR_TIME = re.compile(r"[-+]?[.,]?\d|(nan|null|true|false)$", re.IGNORECASE)
_MAX_LISTED_COLUMNS = 24
_PLAIN_WITH_UNIT = {name.replace("_", "").casefold(): name for name in PLAIN_COLUMNS if name.count("_") > 1}
"""An axis and a unit leave no doubt, however the words are parted."""
_LIKE_PLAIN = {name: re.compile(plain.resembles) for name, plain in PLAIN_GROUPS.items()}


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    places: Mapping[str, int]
    """Where each wanted column stands, by the name under which it is wanted."""
    units: Mapping[str, str]
    time: TimeColumn
    time_places: tuple[int, ...]
    """The column of times, after that of dates if there is one."""
    notes: tuple[str, ...]


class WantedColumns:
    """Recognises the columns of a mission and of the plain table, in any letter case and padding."""

    def __init__(self, signal_map: SignalMap, source: str, also: Sequence[str] = ()) -> None:
        self._time = signal_map.time
        self._source = source
        self._own = (*signal_map.wanted_columns(), *also)
        self._names_signals = bool(signal_map.columns_by_signal())
        self._by_key: dict[str, list[str]] = {}
        for name in (*self._own, *PLAIN_COLUMNS):
            self._by_key.setdefault(column_key(name), []).append(name)

    def rank(self, cells: Sequence[str]) -> tuple[bool, int]:
        """How much a line looks like the header: one that has a time comes first, then the fullest."""
        names = header_names(cells)
        found = [match[0] for match in map(self._match, filter(None, names)) if match]
        return bool(found and _time_places(names, self._time_for(found))), len(found)

    def header(self, cells: Sequence[str], place: str) -> Header:
        names = header_names(cells)
        places, units = self._locate(names, place)
        if not places:
            example = ", ".join(map(quoted, self._own[:4])) or "mag_x_nT, sun_x, gyro_x_dps or q_w"
            raise InputError(
                f"no column is a known signal, such as {example}. Its columns are {_listed(names)}. "
                "Say which are which in a mission file (--mission)",
                source=self._source,
            )
        time = self._time_for(list(places))
        time_places = _time_places(names, time)
        if not time_places:
            wanted = f"the mission's time column {time.column!r}" if time.column else "a column named 'time'"
            raise InputError(
                f"the header lacks {wanted}. Its columns are {_listed(names)}. "
                "Name the one to use as 'time: {column: ...}' in a mission file (--mission)",
                source=self._source,
                place=place,
            )
        self._refuse_twin_of(names[time_places[-1]], names, place)
        return Header(names, places, units, time, time_places, self._notes(names, places))

    def _match(self, name: str) -> tuple[str, str] | None:
        """The wanted column that a name stands for, and the unit in brackets after it."""
        for bare, unit in dict.fromkeys([(name, ""), _split_remark(name)]):
            if candidates := self._by_key.get(column_key(bare)):
                return bare if bare in self._own else candidates[0], unit
            if not self._names_signals and (plain := _PLAIN_WITH_UNIT.get(_letters(bare))):
                return plain, unit
        return None

    def _locate(self, names: Sequence[str], place: str) -> tuple[dict[str, int], dict[str, str]]:
        places, units = {}, {}
        for k, name in enumerate(names):
            if not (match := self._match(name)):
                continue
            wanted, unit = match
            if name != wanted and wanted in self._own and wanted in names:
                continue  # The mission's exact spelling is there too.
            if wanted in places:
                raise self._twice(wanted, place)
            places[wanted] = k
            if unit.casefold() not in _NO_UNIT:
                units[wanted] = unit
        return places, units

    def _refuse_twin_of(self, name: str, names: Sequence[str], place: str) -> None:
        if names.count(name) > 1:
            raise self._twice(name, place)

    def _twice(self, name: str, place: str) -> InputError:
        return InputError(
            f"two columns are named {quoted(name)}; rename or remove one", source=self._source, place=place
        )

    def _time_for(self, found: Sequence[str]) -> TimeColumn:
        """A plain table keeps its own times, even under a mission whose tables count theirs otherwise."""
        if self._names_signals and not set(found) & set(self._own):
            return TimeColumn(date_order=self._time.date_order)
        return self._time

    def _notes(self, names: Sequence[str], places: Mapping[str, int]) -> tuple[str, ...]:
        """Points out a column that is named almost as a plain one, where no column stands in for it."""
        if self._names_signals:
            return ()
        lacking = [_LIKE_PLAIN[each.name] for each in PLAIN_CHANNELS if not any(each.columns_among(places))]
        unread = (name for k, name in enumerate(names) if k not in places.values())
        near = [name for name in unread if any(like.search(_letters(name)) for like in lacking)]
        note = (
            f"{self._source}: {_listed(near)} were not read. Give them plain names, such as mag_x_nT, "
            "gyro_x_dps or q_w, or name them in a mission file."
        )
        return (note,) if near else ()


class AnyColumns(WantedColumns):
    """Wants every column that has a name of its own, for a search of what a table holds."""

    def rank(self, cells: Sequence[str]) -> tuple[bool, int]:
        """Only a line of words can be the header, as any cell at all is a wanted name."""
        names = [name for name in header_names(cells) if name]
        words = [name for name in names if not _NUMBER_OR_TIME.match(name)]
        if 2 * len(words) <= len(names) or len(words) < 2:
            return False, 0
        return bool(_time_places(header_names(cells), self._time)), len(words)

    def header(self, cells: Sequence[str], place: str) -> Header:
        names = header_names(cells)
        time_places = _time_places(names, self._time)
        if not time_places:
            raise NoTimeColumnError(names, self._source, place)
        parts = [_split_remark(name) for name in names]
        bare = [part if find_unit(part[1]) else (name, "") for name, part in zip(names, parts, strict=True)]
        counts = Counter(column_key(name) for name, _ in bare)
        own = {
            k: part
            for k, part in enumerate(bare)
            if part[0] and counts[column_key(part[0])] == 1 and k not in time_places
        }
        if not own:
            raise InputError("has no column but its times", source=self._source, place=place)
        places = {name: k for k, (name, _) in own.items()}
        return Header(
            names, places, {name: unit for name, unit in own.values() if unit}, self._time, time_places, ()
        )


class NoTimeColumnError(InputError):
    def __init__(self, names: Sequence[str], source: str, place: str) -> None:
        cause = (
            f"no column is known to hold the time. Its columns are {_listed(names)}. "
            "Describe it as 'time: {column: ...}' in a draft mission file (--mission)"
        )
        super().__init__(cause, source=source, place=place)
        self.names = names


def header_names(cells: Sequence[str]) -> tuple[str, ...]:
    """The cells without padding, quotes, or the mark of a header that is a comment."""
    bare = (cell.lstrip().lstrip("".join(COMMENT_MARKS)) if k == 0 else cell for k, cell in enumerate(cells))
    return tuple(name.strip().strip("\"'").strip() for name in bare)


def with_row_of_units(header: Header, cells: Sequence[str], source: str) -> Header | None:
    """The header with the units of the line below it, or None if that line is not one of units."""
    names = header_names(cells)
    below = {name: names[place].strip("()[] ") for name, place in header.places.items() if place < len(names)}
    units = {name: unit for name, unit in below.items() if unit.casefold() not in _NO_UNIT}
    if not any(map(find_unit, units.values())) or any(
        re.match(r"[-+]?[.,]?\d", unit) for unit in units.values()
    ):
        return None
    for name, unit in units.items():
        if not same_unit(unit, header.units.get(name, unit)):
            cause = (
                f"its header says {quoted(header.units[name])} and the line below {quoted(unit)}; correct one"
            )
            raise InputError(cause, source=source, place=f"column {name!r}")
    return replace(header, units={**header.units, **units})


def column_key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[\s_\N{ZERO WIDTH SPACE}]+", "_", folded).strip("_")


def _letters(name: str) -> str:
    return re.sub(r"[-._]", "", column_key(name))


def _split_remark(name: str) -> tuple[str, str]:
    match = _REMARK.fullmatch(name)
    return (match["name"].strip(), match["remark"].strip()) if match else (name, "")


def _time_places(names: Sequence[str], time: TimeColumn) -> tuple[int, ...]:
    keys = [
        column_key(bare if column_key(remark) in _HARMLESS_TIME_REMARKS else name)
        for name in names
        for bare, remark in [_split_remark(name)]
    ]
    if time.column is not None:
        wanted = [
            column_key(name) for name in ([time.column] if isinstance(time.column, str) else time.column)
        ]
        for known in ([column_key(name) for name in names], keys):
            if set(wanted) <= set(known):
                return tuple(known.index(key) for key in wanted)
        return ()
    best = next((name for name in _TIME_NAMES if name in keys), None)
    if best is None:
        return ()
    return (
        (keys.index("date"), keys.index(best)) if "date" in keys and best != "date" else (keys.index(best),)
    )


def _listed(names: Sequence[str]) -> str:
    shown = ", ".join(quoted(name) for name in names[:_MAX_LISTED_COLUMNS])
    return shown + (
        f" and {len(names) - _MAX_LISTED_COLUMNS} more" if len(names) > _MAX_LISTED_COLUMNS else ""
    )
