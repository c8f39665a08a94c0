"""The statements of an OpenQASM text, as trees of the reference parser.

That parser takes milliseconds for a line. So each outermost statement is parsed by its *shape*, in which numbers and
numbered names have been replaced by their places, and the tree of a shape serves every statement that has it.
"""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from typing import Any

import openqasm3
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from qtower.support.errors import InputError

OPAQUE = "_opaque_"  # the one call in the body of a gate that OpenQASM 2 declares opaque

_COMMENT_OR_STRING = re.compile(r"\"[^\"\n]*\"|'[^'\n]*'|//.*|/\*[\s\S]*?(?:\*/|\Z)")
_VERSION = re.compile(r"\s*OPENQASM\s+([0-9.]+)\s*;")
_BOUNDARY = re.compile(r"[;{}()\[\]]")
_GOES_ON = re.compile(r"\s*else\b")
_JOINED_MEASUREMENT = re.compile(r"([-+*/%&|^~<>]{1,2}=)\s*measure\b")  # the parser would drop the operator
_FILLED = re.compile(r"(?<![\w.$])(?:[^\W\d]\w*[0-9]|\$[0-9]+|[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?)(?![\w.])")
_SHAPELESS = re.compile(
    r"""["'#] | \bpragma\b | @[^\W\d]  # strings, pragmas and annotations
    | [0-9.]\s*(?:dt|[nuµm]?s|im)\b  # numbers with units
    | (?<![\w.$]) (?:\.[0-9] | [0-9][0-9.]*+ (?![eE][-+]?[0-9]+\b) [^\W\d])  # such as .5, 0x1F and 1_000""",
    re.VERBOSE,
)

# OpenQASM 2 may use these as names, and the parser may not.
_NEWER_WORDS = (
    "angle array bit bool box break cal case complex const continue ctrl def defcal defcalgrammar default delay "
    "duration durationof else end extern false float for gphase im in input int inv let mutable negctrl nop output "
    "pow pragma qubit readonly return sizeof stretch switch true uint void while"
)
_NEWER_WORD = re.compile(rf'"[^"\n]*"|(?<![\w.])(?:{"|".join(_NEWER_WORDS.split())})(?!\w)')
_ESCAPE = "ǁ"  # a letter that no name of OpenQASM 2 has
_OPAQUE = re.compile(r"\bopaque\b([^;{}]*?(\w+)\s*);")
_SIMPLE_STATEMENT = re.compile(r"(\s*if\s*\([^;{}]*?[=<>][^;{})]*\))?([^;{}]*)")

_Filler = Callable[[list[str], int], Any]


class InvalidError(InputError):
    """The text breaks the language's own rules."""

    def __init__(self, detail: str) -> None:
        super().__init__(f"not valid OpenQASM: {detail}")


class QasmSyntaxError(InvalidError):
    def __init__(self, detail: str, line: int) -> None:
        super().__init__(detail)
        self.line = line


def _blanked(text: str) -> str:
    return re.sub(r".", " ", text)


def _without_comment(match: re.Match[str]) -> str:
    is_unclosed = match[0].startswith("/*") and not match[0][2:].endswith("*/")
    return match[0] if match[0][0] in "\"'" or is_unclosed else _blanked(match[0])


def _as_version_3(text: str) -> str:
    """OpenQASM 2 in the grammar of 3. In a gate's argument its ^ is a power, and elsewhere Quantinuum's XOR."""

    def with_powers(match: re.Match[str]) -> str:
        return match[0] if "=" in match[2] else (match[1] or "") + match[2].replace("^", "**")

    text = _NEWER_WORD.sub(lambda word: word[0] if word[0].startswith('"') else word[0] + _ESCAPE, text)
    text = _OPAQUE.sub(rf"gate\1{{ {OPAQUE} \2; }}", text)
    return _SIMPLE_STATEMENT.sub(with_powers, text) if "^" in text else text


def _pieces(text: str) -> Iterator[str]:
    """The text, cut after each outermost statement. A brace that closes a set or an array ends none."""
    depth, start = 0, 0
    has_statements = False
    for boundary in _BOUNDARY.finditer(text):
        mark = boundary[0]
        depth += (mark in "{([") - (mark in "})]")
        has_statements = has_statements or mark == ";"
        if depth <= 0 and mark in ";}" and has_statements and not _GOES_ON.match(text, boundary.end()):
            yield text[start : boundary.end()]
            depth, start, has_statements = 0, boundary.end(), False
    yield text[start:]


def _parsed(text: str, line: int) -> list[Any]:
    """`line` is that of the text's start."""
    if joined := _JOINED_MEASUREMENT.search(text):
        detail = f"a measurement is assigned with =, not {joined[1]}: keep its result in a bit of its own first"
        raise QasmSyntaxError(detail, line + text.count("\n", 0, joined.start()))
    try:
        with redirect_stderr(io.StringIO()):  # the parser also prints some of its errors
            program = openqasm3.parse(text)
    except QASM3ParsingError as error:
        causes = getattr(error.__cause__, "args", ())
        token = getattr(causes[0], "offendingToken", None) if causes else None
        if token is not None:
            found = "the end of the statement" if token.text == "<EOF>" else repr(token.text.rstrip(_ESCAPE)[:40])
            at = min(token.line, 1 + text.rstrip().count("\n"))
            raise QasmSyntaxError(f"{found} was not expected here", line + at - 1) from None
        located = re.fullmatch(r"L([0-9]+):C[0-9]+: (.*)", str(error), re.DOTALL)
        detail, at = (located[2], int(located[1])) if located else (str(error), 1)
        raise QasmSyntaxError(" ".join(detail.split())[:120], line + at - 1) from None
    except (ValueError, KeyError) as error:  # a number of thousands of digits, or an operator that has no node
        raise QasmSyntaxError(f"the parser cannot read {str(error)[:80]}", line) from None
    except RecursionError:
        raise QasmSyntaxError("this statement is nested too deeply for the parser", line) from None
    if program.version is not None:
        raise QasmSyntaxError("the line OPENQASM must come first, and only once", line)
    return list(program.statements)


def _filler(node: Any, has_places: bool) -> _Filler:
    """A function that copies a shape's tree, with a statement's words in their places and its lines moved down."""
    if isinstance(node, list | tuple):
        items = [_filler(item, has_places) for item in node]
        return lambda words, lines: [item(words, lines) for item in items]
    if isinstance(node, ast.Identifier):
        if has_places and node.name[-1] in "0123456789":
            return lambda words, lines: ast.Identifier(words[int(node.name[1:])])
        node.name = node.name.rstrip(_ESCAPE)
    elif has_places and isinstance(node, ast.IntegerLiteral):
        return lambda words, lines: ast.IntegerLiteral(int(words[node.value - 1]))
    elif has_places and isinstance(node, ast.FloatLiteral):
        return lambda words, lines: ast.FloatLiteral(float(words[int(node.value)]))
    elif isinstance(node, ast.QASMNode):
        return _node_filler(node, has_places)
    return lambda words, lines: node


def _node_filler(node: ast.QASMNode, has_places: bool) -> _Filler:
    children = {key: _filler(child, has_places) for key, child in vars(node).items() if child and key != "span"}
    span = node.span if isinstance(node, ast.Statement | ast.Pragma) else None

    def filled(words: list[str], lines: int) -> ast.QASMNode:
        copy = object.__new__(type(node))
        vars(copy).update(vars(node))
        for key, child in children.items():
            setattr(copy, key, child(words, lines))
        if span is not None:
            copy.span = ast.Span(span.start_line + lines, 0, span.end_line + lines, 0)
        return copy

    return filled


@dataclass
class Source:
    version: int  # 2 or 3
    _text: str
    _shapes: dict[str, _Filler] = field(default_factory=dict)

    def _statements(self, text: str, line: int) -> list[Any]:
        words: list[str] = []

        def place(word: re.Match[str]) -> str:
            words.append(word[0])
            if not word[0][0].isdigit():
                return f"{'$' if word[0][0] == '$' else 'n'}{len(words) - 1}"
            return str(len(words)) if word[0].isdigit() else f"{len(words) - 1}.5"

        shape = _FILLED.sub(place, text)
        if _SHAPELESS.search(text) or any(len(word) > 100 for word in words):
            return list(_filler(_parsed(text, line), has_places=False)([], line - 1))
        if shape not in self._shapes:
            try:
                self._shapes[shape] = _filler(_parsed(shape, line), has_places=True)
            except QasmSyntaxError:
                _parsed(text, line)  # so that the message quotes the text
                raise
        return list(self._shapes[shape](words, line - 1))

    def statements(self) -> Iterator[ast.Statement | ast.Pragma]:
        line = 1
        for piece in _pieces(self._text):
            bare = piece.lstrip(" \t\n")
            line += piece.count("\n") - bare.count("\n")
            if bare:
                yield from self._statements(bare, line)
            line += bare.count("\n")


def source_of(text: str) -> Source:
    """A text that states no version is OpenQASM 2 if it has a `qreg`. One that includes stdgates.inc is always 3."""
    text = _COMMENT_OR_STRING.sub(_without_comment, text.replace("\r\n", "\n").replace("\r", "\n"))
    stated = _VERSION.match(text)
    version = 2 if re.search(r"\bqreg\b", text) else 3
    if stated:
        if stated[1].partition(".")[0] not in ("2", "3"):
            raise QasmSyntaxError(f"version {stated[1][:20]} is neither 2 nor 3", 1 + stated[0].count("\n"))
        version, text = int(stated[1][0]), _blanked(stated[0]) + text[stated.end() :]
    if "stdgates.inc" in text:
        version = 3
    return Source(version, _as_version_3(text) if version == 2 else text)
