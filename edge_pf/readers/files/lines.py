"""Bytes to lines of text, in any usual encoding, with the offset at which each line ends."""

import codecs
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, chain, count, islice
from typing import BinaryIO, NamedTuple

from edge_pf.readers.cells.meanings import ASIAN_TERMS
from edge_pf.readers.cells.names import CODE_PAGES

LONGEST_LINE_BYTES = 1 << 20
MOST_LINES_IN_A_CELL = 20
OVERLONG = "(a line of more than 1 MB)"  # stands in for the line, so that its row is reported like any bad one

_CHUNK_BYTES = 1 << 13  # small, as each followed file's thread holds one chunk, split into lines
_LINES_FOR_CODE_PAGE = 100
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # UTF-32's mark begins with UTF-16's
_OPENING_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'([^"]|"")*(?<![,;\t|])" *([,;\t|]|$)')
_STARTS_A_ROW = re.compile(r"[^,;\t|]*\d[^,;\t|]*[,;\t|]|.*[,;\t|] *-?\d")

Line = tuple[str, int, int]  # the text, its number from 1, and the offset of the next line


class Position(NamedTuple):
    offset: int = 0
    lines: int = 0


def find_encoding(start: bytes, given: str | None) -> str:
    """The file's encoding. A byte-order mark wins over `given`. `utf-8` falls back to Windows-1252 line by line."""
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8"
    for encoding in _WIDE_ENCODINGS:
        unmarked = start[:32].decode(encoding, "ignore")
        if unmarked.startswith("\ufeff") or (len(unmarked) > 2 and all("\t" <= char <= "\xff" for char in unmarked)):
            return encoding
    name = codecs.lookup(given or "utf-8").name
    return {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}.get(name, name)


def find_code_page(start: bytes, names: Collection[str]) -> str | None:
    """The encoding in which a file that is not UTF-8 has these names of the user's, or else well-known words."""
    whole_lines = start.splitlines()[:-1] or [start]
    start = b"\n".join(islice((line for line in whole_lines if not line.isascii()), _LINES_FOR_CODE_PAGE))
    with suppress(UnicodeDecodeError):
        start.decode()
        return None
    texts = {page: start.decode(page, "replace").casefold() for page in ("cp1252", *CODE_PAGES, "cp950")}
    for words in ([name.casefold() for name in names if not name.isascii()], (*ASIAN_TERMS, "时间", "時刻", "℃")):
        found = {page: (sum(word in text for word in words), -text.count("\ufffd")) for page, text in texts.items()}
        if found[page := max(found, key=found.__getitem__)][0]:
            return None if page == "cp1252" else page
    return None


def read_lines(file: BinaryIO, encoding: str, start: Position, *, ended: bool) -> Iterator[Line]:
    """The lines from `start` on.

    A last line with no line end counts only if the file has `ended`. Several of these may share one file.
    """
    held: list[Line] = []  # the lines of a quoted cell that is still open
    for line in chain.from_iterable(_physical_lines(file, encoding, start, ended)):
        text = line[0]
        if held:
            if _CLOSING_QUOTE.match(text):
                text = " ".join(part for part, _, _ in [*held, line])
                line, held = (text, line[1], line[2]), []
            elif len(held) < MOST_LINES_IN_A_CELL and '"' not in text and not _STARTS_A_ROW.match(text):
                held.append(line)
                continue
            else:  # the quote was a stray one, which must not swallow rows
                yield from held
                held = []
        if '"' in text and text.count('"') % 2 and _OPENING_QUOTE.search(text):
            held = [line]
        else:
            yield line
    if ended:
        yield from held


def _physical_lines(file: BinaryIO, encoding: str, start: Position, ended: bool) -> Iterator[Iterable[Line]]:
    offset, number = start
    feed = "\n".encode(encoding)
    rest = b""
    overlong = False
    while True:
        file.seek(offset + len(rest))
        chunk = file.read(_CHUNK_BYTES)
        pieces = _split(rest + chunk, encoding)
        rest = b""
        if pieces and not pieces[-1].endswith(feed):
            # A carriage return ends a line too, but the next chunk may bring its line feed.
            complete = not chunk and (ended or pieces[-1].endswith("\r".encode(encoding)))
            rest = b"" if complete else pieces.pop()
        if pieces and not overlong and encoding == "utf-8" and (texts := _plain_texts(pieces)):
            ends = list(accumulate(map(len, pieces), initial=offset))
            yield zip(texts, count(number + 1), ends[1:], strict=False)
            offset, number, pieces = ends[-1], number + len(pieces), []
        for piece in pieces:
            offset += len(piece)
            number += 1
            yield [(OVERLONG if overlong else _decode(piece, encoding), number, offset)]
            overlong = False
        if not chunk:
            return
        if len(rest) > LONGEST_LINE_BYTES:
            if start.offset == number == 0:  # no table starts so: do not search gigabytes for a line end
                yield [(OVERLONG, 1, len(rest))]
                return
            dropped = len(rest) // 4 * 4 - 4  # whole characters, and never the last one
            offset, rest, overlong = offset + dropped, rest[dropped:], True


def _split(data: bytes, encoding: str) -> list[bytes]:
    """Lines with their ends. In a wide encoding a line end counts only on a character's boundary."""
    if encoding not in _WIDE_ENCODINGS:
        return data.splitlines(keepends=True)
    feed, back = "\n".encode(encoding), "\r".encode(encoding)
    pieces, start = [], 0
    for end in re.finditer(b"%b%b|%b|%b" % (back, feed, feed, back), data):
        if end.start() % len(feed) == 0:
            pieces.append(data[start : end.end()])
            start = end.end()
    return [*pieces, data[start:]] if start < len(data) else pieces


def _plain_texts(pieces: list[bytes]) -> list[str] | None:
    """Decodes a chunk of plain ASCII lines all at once, which is quicker. None for any other chunk."""
    data = b"".join(pieces)
    if not data.isascii() or b"\0" in data or b"\x1a" in data:
        return None
    texts = data.decode().splitlines()
    return texts if len(texts) == len(pieces) else None  # text has more kinds of line end than bytes have


def _decode(piece: bytes, encoding: str) -> str:
    try:
        text = piece.decode(encoding)
    except UnicodeDecodeError:
        text = piece.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
    # Joined files have a mark in the middle, a power cut leaves zeros, and DOS ends a file with Ctrl-Z.
    return text.strip("\r\n\ufeff\0\x1a")
