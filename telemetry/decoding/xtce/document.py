"""Reading an XTCE document into space_packet_parser's model.

That library passes over elements and attributes that it does not know, some of which move or change
values. So everything that a container uses is first checked against what we import faithfully.
"""

import io
import re
import warnings
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from xml.etree.ElementTree import Element, ParseError, tostring

from defusedxml import ElementTree
from space_packet_parser.xtce.definitions import XtcePacketDefinition

from onboard_models.errors import InputError
from telemetry.input_file import InputFile
from telemetry.xml_bounds import check_xml_bounds

MAX_CONTAINER_DEPTH = 100
MAX_ENTRIES = 500_000
"""In all containers, with those that each includes or extends written out."""

_NAMESPACE = "http://www.omg.org/spec/XTCE/20180204"
_MAX_LISTED = 8

_WITHOUT_EFFECT = re.compile(
    "LongDescription|AliasSet|AncillaryDataSet|ParameterProperties|DefaultAlarm|ContextAlarmList|"
    "ValidRange(Set)?|ToString|DefaultRateInStream|RateInStreamSet|ReferenceTime|TimeAssociation"
)
"""Elements that change neither where a field lies nor its value."""
_IMPORTED = re.compile(
    "SequenceContainer|EntryList|(Parameter|Container)RefEntry|BaseContainer|RestrictionCriteria|"
    "Comparison(List|Operator)?|BooleanExpression|(AND|OR)edConditions|Condition|Value|ParameterInstanceRef|"
    "Parameter|(Integer|Float|Enumerated|Boolean|String|Binary|AbsoluteTime|RelativeTime)ParameterType|"
    "Encoding|(Integer|Float|String|Binary)DataEncoding|Unit(Set)?|Enumeration(List)?|"
    "SizeInBits|Fixed(Value)?|Variable|DynamicValue|LinearAdjustment|TerminationChar|"
    "(Default|Polynomial|Spline)Calibrator|Term|SplinePoint"
)
_ATTRIBUTE_VALUES = {
    ("*", "bitOrder"): {"mostSignificantBitFirst"},
    ("*", "byteOrder"): {"mostSignificantByteFirst", "leastSignificantByteFirst"},
    ("*", "baseType"): set(),
    ("*", "instance"): {"0"},
    ("Enumeration", "maxValue"): set(),
    ("SplineCalibrator", "order"): {"0", "1"},
    ("SplinePoint", "order"): {"1"},
    ("IntegerDataEncoding", "encoding"): {"unsigned", "signed", "twosComplement", "twosCompliment"},
    ("FloatDataEncoding", "encoding"): {"IEEE754", "IEEE754_1985", "IEEE-754"},
}
_DEFAULTS = {
    "SplineCalibrator": ("order", "1"),
    "LinearAdjustment": ("slope", "1"),
    "IntegerDataEncoding": ("sizeInBits", "8"),
    "FloatDataEncoding": ("sizeInBits", "32"),
}
"""Where the library has another default, or none."""


def read_definition(file: InputFile) -> XtcePacketDefinition:
    root = _parsed(file)
    telemetry = root.find("TelemetryMetaData")
    if root.find("SpaceSystem") is not None:
        raise InputError(
            "nested SpaceSystem elements are not supported; merge them into one", source=file.name
        )
    if telemetry is None or telemetry.find("ContainerSet/*") is None:
        raise InputError("is not an XTCE document with telemetry containers", source=file.name)
    _refuse_expansion(telemetry, file.name)
    _drop_unused(telemetry)
    sets = (telemetry.findall(f"{name}/*") for name in ("ParameterTypeSet", "ParameterSet", "ContainerSet"))
    found = [
        f"{what} (in {item.get('name')})" for items in sets for item in items for what in _unsupported(item)
    ]
    if found:
        more = f", and {len(found) - _MAX_LISTED} more" if len(found) > _MAX_LISTED else ""
        raise InputError(
            f"XTCE constructs that are not supported: {', '.join(found[:_MAX_LISTED])}{more}",
            source=file.name,
        )
    document = Element("SpaceSystem", xmlns=_NAMESPACE)
    document.append(telemetry)
    try:
        with warnings.catch_warnings(action="ignore"):
            return XtcePacketDefinition.from_xtce(io.StringIO(tostring(document, encoding="unicode")))
    except KeyError as error:
        raise InputError(f"the XTCE needs {error}, which it does not define", source=file.name) from None
    except Exception as error:  # The library raises whatever a malformed element happens to cause.
        raise InputError(f"is not valid XTCE: {error}", source=file.name) from None


def _parsed(file: InputFile) -> Element:
    """With no namespaces or comments, and with defaults filled in."""
    check_xml_bounds([file.content.lstrip()], file.name)
    try:
        root: Element = ElementTree.fromstring(file.content.lstrip())
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not XML: {error}", source=file.name) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.tag in _DEFAULTS:
            element.attrib.setdefault(*_DEFAULTS[element.tag])
        for name, value in element.items():
            if name in ("abstract", "useCalibratedValue", "extrapolate") and value == "1":
                element.set(name, "true")
    return root


def _refuse_expansion(telemetry: Element, source: str) -> None:
    """Forty containers that each include the next one twice stand for a trillion entries."""
    references: dict[str, list[str]] = {}
    entries: dict[str, int] = {}
    for container in telemetry.iterfind("ContainerSet/*"):
        name = container.get("name", "")
        used = (each.get("containerRef", "") for each in container.iterfind(".//*[@containerRef]"))
        references.setdefault(name, []).extend(used)
        entries[name] = entries.get(name, 0) + len(container.findall("EntryList/*"))
    try:
        in_order = [name for name in TopologicalSorter(references).static_order() if name in entries]
    except CycleError:
        cause = "the XTCE's containers include or extend each other in a circle"
        raise InputError(cause, source=source) from None
    depths: dict[str, int] = {}
    for name in in_order:
        entries[name] += sum(entries.get(other, 0) for other in references[name])
        depths[name] = 1 + max((depths.get(other, 0) for other in references[name]), default=0)
        if depths[name] > MAX_CONTAINER_DEPTH:
            cause = f"the XTCE's containers are nested more than {MAX_CONTAINER_DEPTH} deep"
            raise InputError(cause, source=source, place=name)
    if sum(entries.values()) > MAX_ENTRIES:
        cause = f"the XTCE has over {MAX_ENTRIES:,} entries once its containers are written out"
        raise InputError(cause, source=source)


def _drop_unused(telemetry: Element) -> None:
    """What no container uses cannot be misread, so it need not be supported."""
    for users, reference, name in (
        ("ContainerSet", "parameterRef", "ParameterSet"),
        ("ParameterSet", "parameterTypeRef", "ParameterTypeSet"),
    ):
        used = {element.get(reference) for element in telemetry.iterfind(f"{users}//*")}
        for items in telemetry.findall(name):
            items[:] = [item for item in items if item.get("name") in used]


def _unsupported(item: Element) -> Iterator[str]:
    pending = [item]
    while pending:
        element = pending.pop()
        if not _IMPORTED.fullmatch(element.tag):
            yield element.tag
            continue
        for name, value in element.items():
            allowed = _ATTRIBUTE_VALUES.get((element.tag, name), _ATTRIBUTE_VALUES.get(("*", name)))
            if allowed is not None and value not in allowed:
                yield f"{element.tag} with {name}={value!r}"
        element[:] = [child for child in element if not _WITHOUT_EFFECT.fullmatch(child.tag)]
        pending += element
