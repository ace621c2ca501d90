"""XTCE's tree of containers, flattened into one layout for each kind of packet."""

import functools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from pydantic import ValidationError
from space_packet_parser.xtce.containers import SequenceContainer
from space_packet_parser.xtce.parameters import Parameter

from onboard_models.errors import InputError
from onboard_models.protocol.formula import parse_formula
from onboard_models.protocol.layout import MAX_PACKET_BYTES, Layout, PacketField
from telemetry.decoding.xtce.criteria import fixed_value, formula_of, raw_term
from telemetry.decoding.xtce.document import read_definition
from telemetry.decoding.xtce.parameters import packet_field
from telemetry.dictionary import REPEAT_MARK, Packet
from telemetry.input_file import InputFile

MAX_REPEATS = 5000
"""In one document. Each costs a pass over the fields before it."""


@dataclass(frozen=True)
class _Inherited:
    fields: Mapping[str, PacketField] = field(default_factory=dict)
    conditions: tuple[str, ...] = ()


def import_packets(file: InputFile) -> dict[str, Packet]:
    containers = read_definition(file).containers
    try:
        packets = dict(_Tree(containers).packets(_root(containers), _Inherited()))
    except InputError as error:
        raise InputError(error.cause, source=file.name, place=error.place) from None
    if not packets:
        raise InputError("every container of the XTCE is abstract", source=file.name)
    return packets


def _root(containers: Mapping[str, SequenceContainer]) -> SequenceContainer:
    included = {e.name for c in containers.values() for e in c.entry_list if isinstance(e, SequenceContainer)}
    tops = [
        c
        for c in containers.values()
        if not c.base_container_name and (c.inheritors or c.name not in included)
    ]
    roots = [c for c in tops if c.inheritors] or [c for c in tops if not c.abstract] or tops
    if len(roots) != 1:
        names = ", ".join(root.name for root in roots)
        raise InputError(f"several root containers ({names}) are not supported; give them one BaseContainer")
    return roots[0]


class _Tree:
    def __init__(self, containers: Mapping[str, SequenceContainer]) -> None:
        self._containers = containers
        self._by_type: dict[str, PacketField] = {}
        self._repeats = 0

    def packets(self, container: SequenceContainer, base: _Inherited) -> Iterator[tuple[str, Packet]]:
        """A container's descendants, then itself for the packets that none of them claims."""
        children = [self._containers[name] for name in container.inheritors or ()]
        with _within(container.name):
            own = self._extended(_restricted(base, container), container)
        for child in children:
            yield from self.packets(child, own)
        if not container.abstract and all(child.restriction_criteria for child in children):
            with _within(container.name):
                unclaimed = tuple(f"not ({_claim(own, child)})" for child in children)
                packet = _packet(replace(own, conditions=own.conditions + unclaimed))
            yield container.name, packet

    def _extended(self, base: _Inherited, container: SequenceContainer) -> _Inherited:
        fields = dict(base.fields)
        for parameter in _parameters(container):
            if parameter.name in fields:
                self._repeats += 1
                if self._repeats > MAX_REPEATS:
                    raise InputError(f"parameters come again over {MAX_REPEATS:,} times; name them apart")
                fields = _with_earlier_hidden(fields, base.conditions, parameter.name)
            fields[parameter.name] = self._field(parameter, fields)
            if len(fields) > MAX_PACKET_BYTES:
                raise InputError(f"more than {MAX_PACKET_BYTES} entries are not supported")
        return replace(base, fields=fields)

    def _field(self, parameter: Parameter, earlier: Mapping[str, PacketField]) -> PacketField:
        known = self._by_type.get(parameter.parameter_type.name)
        if known is None or isinstance(known.length, str):
            with _within(parameter.name):
                known = packet_field(parameter.parameter_type, functools.partial(raw_term, earlier))
            self._by_type[parameter.parameter_type.name] = known
        return known


def _parameters(container: SequenceContainer) -> Iterator[Parameter]:
    for entry in container.entry_list:
        if isinstance(entry, Parameter):
            yield entry
        elif entry.base_container_name:
            raise InputError(
                f"a ContainerRefEntry to {entry.name}, which has a BaseContainer, is not supported"
            )
        else:
            yield from _parameters(entry)


def _with_earlier_hidden(
    fields: Mapping[str, PacketField], conditions: tuple[str, ...], name: str
) -> dict[str, PacketField]:
    """A parameter that comes again, as spares do, has the last of its values."""
    alias = f"{name}{REPEAT_MARK}{len(fields)}"
    if any(name in parse_formula(condition).names for condition in conditions):
        raise InputError("repeating a parameter that a restriction compares is not supported", place=name)
    renamed = {}
    for key, earlier in fields.items():
        if isinstance(earlier.length, str):
            earlier = earlier.model_copy(update={"length": earlier.length.replace(f"`{name}`", f"`{alias}`")})
        renamed[alias if key == name else key] = (
            earlier.model_copy(update={"hidden": True}) if key == name else earlier
        )
    return renamed


def _restricted(base: _Inherited, container: SequenceContainer) -> _Inherited:
    fields, conditions = dict(base.fields), list(base.conditions)
    for criterion in container.restriction_criteria or ():
        fixed = fixed_value(fields, criterion)
        if fixed and fields[fixed[0]].value is None:
            fields[fixed[0]] = fields[fixed[0]].model_copy(update={"value": fixed[1]})
        else:
            conditions.append(formula_of(fields, criterion))
    return _Inherited(fields, tuple(conditions))


def _claim(base: _Inherited, child: SequenceContainer) -> str:
    return " and ".join(
        f"({formula_of(base.fields, criterion)})" for criterion in child.restriction_criteria or ()
    )


def _packet(own: _Inherited) -> Packet:
    """A space packet has fields where the primary header has its length, and its APID or count."""
    layout = Layout(fields=dict(own.fields))
    at = {(bit, own.fields[name].bits): own.fields[name] for name, bit in layout.fixed_offsets.items()}
    is_space_packet = (32, 16) in at and ((5, 11) in at or (18, 14) in at)
    return Packet(
        fields=layout.fields,
        condition=" and ".join(f"({condition})" for condition in own.conditions) or None,
        allow_longer=True,
        apid=at[5, 11].value if is_space_packet and (5, 11) in at else None,
        includes_header=is_space_packet,
    )


@contextmanager
def _within(name: str) -> Iterator[None]:
    """Names the container or parameter in a refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, place=f"{name}, {error.place}" if error.place else name) from None
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(f"not supported: {cause}", place=name) from None
