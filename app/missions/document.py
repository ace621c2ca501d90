"""A YAML document as plain data that remembers its lines.

It is built from the parser's events, for three things that PyYAML's own loaders do not give: bounds on
nesting and on aliases, an error for a repeated key, and the scalars of YAML 1.2, where `1e-5` is a
number and `no`, `on` and `12:30` are text.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import yaml

from onboard_models.errors import InputError
from telemetry.text import quoted

MAX_DEPTH = 40
MAX_VALUES = 500_000
"""With every alias written out. A text counts once more for each hundred characters."""

Scalar = str | int | float | bool | None

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS: dict[str, Scalar] = {"": None, "~": None, "null": None, "true": True, "false": False}
_DECIMAL = re.compile(r"[-+]?[0-9](_?[0-9]){0,99}")
_PREFIXED = re.compile(r"[-+]?0(x(_?[0-9a-fA-F]){1,999}|o(_?[0-7]){1,999}|b(_?[01]){1,999})")
_FLOAT = re.compile(r"[-+]?([0-9](_?[0-9])*(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_MERGE_KEY = "<<"


@dataclass(eq=False, slots=True)
class Node:
    line: int
    scalar: Scalar = None
    text: str = ""
    """The scalar as it was written."""
    items: "list[Node] | None" = None
    entries: "dict[Scalar, tuple[Node, Node]] | None" = None
    """The key's node and the value's, by key."""
    size: int = field(default=1, repr=False)
    depth: int = field(default=0, repr=False)

    def data(self) -> object:
        if self.items is not None:
            return [item.data() for item in self.items]
        if self.entries is not None:
            return {key.scalar: value.data() for key, value in self.entries.values()}
        return self.scalar


def parse_yaml(text: str, source: str) -> Node:
    """The root of the text's one document; a null scalar if it is empty."""
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from None
    except yaml.YAMLError:
        raise InputError(
            "holds control characters, which YAML does not allow; remove them", source=source
        ) from None


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        roots = [self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)]
        filled = [root for root in roots if root.data() is not None]
        if len(filled) > 1:
            raise self._error("a second document begins here; a mission file holds one", filled[1])
        return filled[0] if filled else Node(line=1)

    def _node(self, event: yaml.Event, depth: int) -> Node:
        node = Node(line=event.start_mark.line + 1 if event.start_mark else 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(
                    f"the alias {quoted(f'*{event.anchor}')} has no finished anchor above it", node
                )
            return self._anchors[event.anchor]
        if isinstance(event, yaml.ScalarEvent):
            self._refuse_tag(event.tag, node)
            node.text, node.size = event.value, 1 + len(event.value) // 100
            node.scalar = event.value if event.style or event.tag else _resolve(event.value)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._refuse_tag(event.tag, node)
            children = self._children(node, depth)
            if isinstance(event, yaml.SequenceStartEvent):
                node.items = children
            else:
                node.entries = self._entries(children)
        if isinstance(event, yaml.NodeEvent) and event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self, parent: Node, depth: int) -> list[Node]:
        children = []
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            if depth >= MAX_DEPTH or depth + (child := self._node(event, depth + 1)).depth >= MAX_DEPTH:
                raise self._error(f"is nested more than {MAX_DEPTH} deep; look for a missing bracket", parent)
            children.append(child)
            parent.size += child.size
            parent.depth = max(parent.depth, child.depth + 1)
            if parent.size > MAX_VALUES:
                raise self._error(
                    f"holds over {MAX_VALUES:,} values once its aliases are written out", parent
                )
        return children

    def _entries(self, children: list[Node]) -> dict[Scalar, tuple[Node, Node]]:
        entries: dict[Scalar, tuple[Node, Node]] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            if key.items is not None or key.entries is not None:
                raise self._error("a key must be a word or a number; put it in quotes", key)
            if key.scalar in entries:
                first_line = entries[key.scalar][0].line
                raise self._error(
                    f"the key {quoted(key.text)} is already on line {first_line}; keep one", key
                )
            entries[key.scalar] = key, value
        if _MERGE_KEY in entries:
            key, merged = entries.pop(_MERGE_KEY)
            for other in [merged] if merged.items is None else merged.items:
                if other.entries is None:
                    raise self._error(
                        f"{_MERGE_KEY!r} merges the keys of other sections, and this is not one", key
                    )
                entries = other.entries | entries
        return entries

    def _refuse_tag(self, tag: str | None, node: Node) -> None:
        if tag is not None and tag not in _TEXT_TAGS:
            raise self._error(f"the tag {quoted(tag)} has no meaning in a mission file; remove it", node)

    def _error(self, cause: str, node: Node) -> InputError:
        return InputError(cause, source=self._source, place=f"line {node.line}")


def _resolve(text: str) -> Scalar:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _DECIMAL.fullmatch(text):
        return int(text)
    if _PREFIXED.fullmatch(text):
        return int(text, 0)
    return float(text) if _FLOAT.fullmatch(text) else text


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    lines = text.split("\n")
    number = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    cause = f"is not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 != number:
        cause += f", {error.context} from line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[number - 1]):
        advice = "indent with spaces, not tabs"
    else:
        advice = "check the indentation and brackets, and put quotes around a name that holds [ ] , : or #"
    return InputError(f"{cause}; {advice}", source=source, place=f"line {number}")
