"""What any XML from a user must pass before a tree is built from it."""

from collections.abc import Iterable
from xml.parsers import expat

from onboard_models.errors import InputError

MAX_DEPTH = 100
MAX_ELEMENTS = 3_000_000
"""The OMMs of the whole public catalogue have about a million."""


def check_xml_bounds(blocks: Iterable[str | bytes], source: str, *, of_any_length: bool = False) -> None:
    """It keeps nothing in memory. What is not XML passes, for the caller's own parser to explain."""
    depth = elements = 0

    def enter(*_: object) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MAX_DEPTH:
            raise InputError(f"this XML is nested more than {MAX_DEPTH} deep", source=source)
        if elements > MAX_ELEMENTS and not of_any_length:
            raise InputError(f"this XML has over {MAX_ELEMENTS:,} elements; split it", source=source)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_declaration(*_: object) -> None:
        """Either can make a short file stand for a huge one."""
        raise InputError("this XML declares entities or attributes; write them out", source=source)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        for block in blocks:
            parser.Parse(block)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError):  # The last two come of an unknown encoding.
        return
