"""The four layouts in which an OMM comes: JSON, XML, KVN and CSV. Each is cut into messages."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from onboard_models.errors import InputError
from telemetry.elements.omm import KEYWORDS, Message
from telemetry.xml_bounds import check_xml_bounds

_XML = re.compile(r"\s*(?=<).*?<(?:\w{1,20}:)?(?:omm|ndm)[\s>]", re.IGNORECASE | re.DOTALL)
_JSON = re.compile(r'\s*(?:\[\s*)?\{.*?"(?:MEAN_MOTION|RA_OF_ASC_NODE)"', re.IGNORECASE | re.DOTALL)
_KVN = re.compile(r"^[ \t]*(?:CCSDS_OMM_VERS|RA_OF_ASC_NODE)[ \t]*=", re.IGNORECASE | re.MULTILINE)
_CSV_HEADER = re.compile(r'([,;\t])[" ]*RA_OF_ASC_NODE|RA_OF_ASC_NODE[" ]*([,;\t])', re.IGNORECASE)


def split_messages(text: str, source: str) -> list[Message] | None:
    """The messages in the text, whose layout is told from its content. None if it is no OMM."""
    text = "\n".join(text.splitlines())
    if _XML.match(text):
        return list(_from_xml(text, source))
    if _JSON.match(text):
        return list(_from_json(text, source))
    if _KVN.search(text):
        return list(_from_kvn(text, source))
    if header := _CSV_HEADER.search(text):
        return list(_from_csv(text, header[1] or header[2], source))
    return None


def _from_json(text: str, source: str) -> Iterator[Message]:
    try:
        # Numbers stay text, quoted or not; objects stay pairs, so that a repeated key is seen.
        document = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"this is not valid JSON: {error.msg}", source=source, place=place) from None
    except RecursionError:
        raise InputError("this JSON is nested too deeply to be an OMM", source=source) from None
    for number, record in enumerate(document if isinstance(document, list) else [document], start=1):
        if not isinstance(record, tuple):
            raise InputError("expected an object of OMM keywords", source=source, place=f"record {number}")
        yield _message(((key, _json_text(value)) for key, value in record), source, f"record {number}")


def _json_text(value: object) -> str:
    """No keyword that is read holds a list or an object, and one may be too deep to print."""
    if isinstance(value, list | tuple):
        return "[...]"
    return "" if value is None else str(value)


def _from_xml(text: str, source: str) -> Iterator[Message]:
    check_xml_bounds([text.lstrip()], source)
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ParseError as error:
        raise InputError(f"this is not valid XML: {error}", source=source) from None
    messages = (element for element in (root, *root) if _local_name(element).lower() == "omm")
    for number, message in enumerate(messages, start=1):
        pairs = ((_local_name(element), _text_with_unit(element)) for element in message.iter())
        yield _message(pairs, source, f"message {number}")


def _local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _text_with_unit(element: Element) -> str:
    text, unit = (element.text or "").strip(), element.get("units")
    return f"{text} [{unit}]" if text and unit else text


def _from_kvn(text: str, source: str) -> Iterator[Message]:
    """A message ends where a keyword comes again, so that it needs no header."""
    values: dict[str, str] = {}
    place = ""
    for number, line in enumerate(text.split("\n"), start=1):
        key, equals, value = line.partition("=")
        keyword = key.strip().upper()
        if not equals or keyword not in KEYWORDS:
            continue
        if keyword in values:
            yield Message(source, place, values)
            values = {}
        if not values:
            place = f"the message at line {number}"
        values[keyword] = value.strip()
    yield Message(source, place, values)


def _from_csv(text: str, delimiter: str, source: str) -> Iterator[Message]:
    rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    header: list[str] = []
    try:
        for row in rows:
            place = f"line {rows.line_num}"
            names = [cell.strip("# \t").upper() for cell in row]
            if "RA_OF_ASC_NODE" in names:
                header = names
            elif header and any(names) and not row[0].startswith("#"):
                if len(row) < len(header) or any(names[len(header) :]):
                    cause = f"this row has {len(row)} cells and the header {len(header)}"
                    raise InputError(cause, source=source, place=place)
                yield _message(zip(header, map(_with_decimal_point, row), strict=False), source, place)
    except csv.Error as error:
        raise InputError(f"this is not CSV: {error}", source=source, place=f"line {rows.line_num}") from None


def _with_decimal_point(cell: str) -> str:
    """No quantity in an OMM reaches a thousand, so a comma in one is a decimal comma."""
    return cell.replace(",", ".") if re.fullmatch(r"\s*[+-]?\d*,\d+(?:[eE][+-]?\d+)?\s*", cell) else cell


def _message(pairs: Iterable[tuple[str, str]], source: str, place: str) -> Message:
    values: dict[str, str] = {}
    for key, value in pairs:
        keyword = key.strip().upper()
        if keyword in KEYWORDS and values.setdefault(keyword, value.strip()) != value.strip():
            raise InputError(f"{keyword} is given twice, with different values", source=source, place=place)
    return Message(source, place, values)
