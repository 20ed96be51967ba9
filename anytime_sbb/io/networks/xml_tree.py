"""Parses XML from a file that may be hostile, as a tree with its lines or as a stream."""

from collections.abc import Callable, Iterable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from anytime_sbb.io.syntax import ParseError

MAX_ELEMENTS = 5_000_000
MAX_DEPTH = 100


def parse_xml(data: bytes | str) -> tuple[Element, dict[Element, int]]:
    """The root, and each element's line. Tags lose their namespaces. Raises ParseError."""
    reader = _Reader()
    try:
        reader.parser.Parse(data, True)
    except expat.ExpatError as error:
        raise ParseError(f"not valid XML ({expat.ErrorString(error.code)})", error.lineno) from None
    except (LookupError, ValueError) as error:
        raise ParseError(f"the declared encoding cannot be read ({error}); use UTF-8", 1) from None
    return reader.builder.close(), reader.lines


def scan_xml(
    blocks: Iterable[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> Iterator[bool]:
    """Call the handlers without building a tree, and pause after each block. Raises ExpatError."""
    parser = _guarded_parser()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    for block in blocks:
        parser.Parse(block, False)
        yield True
    parser.Parse(b"", True)
    yield True


def _guarded_parser() -> expat.XMLParserType:
    parser = expat.ParserCreate()

    def doctype(name: str, system: str | None, public: str | None, defines: int) -> None:
        if defines:  # Entities can expand a few lines into gigabytes, or name other files.
            cause = "a DOCTYPE that defines entities or defaults is refused; remove it"
            raise ParseError(cause, parser.CurrentLineNumber)

    def unknown_entity(name: str, is_parameter: int) -> None:
        raise ParseError("entities from another file are refused", parser.CurrentLineNumber)

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = doctype, unknown_entity
    return parser


class _Reader:
    def __init__(self) -> None:
        self.builder = TreeBuilder()
        self.lines: dict[Element, int] = {}
        self._depth = 0
        self.parser = _guarded_parser()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.builder.data

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._fault(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if len(self.lines) >= MAX_ELEMENTS:
            raise self._fault(f"more than the limit of {MAX_ELEMENTS:,} elements")
        element = self.builder.start(tag.rpartition(":")[2], attributes)
        self.lines[element] = self.parser.CurrentLineNumber

    def _end(self, tag: str) -> None:
        self._depth -= 1
        self.builder.end(tag.rpartition(":")[2])

    def _fault(self, cause: str) -> ParseError:
        return ParseError(cause, self.parser.CurrentLineNumber)
