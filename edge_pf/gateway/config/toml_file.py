"""Reads the config file's TOML, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path

from edge_pf.errors import InputError
from edge_pf.gateway.config.section import Section

MOST_BYTES = 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(#.*)""")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")  # the bytes that "surrogateescape" lets through
_COLUMN_KEY = re.compile(r"""\b(\w*column|signal)\s*=\s*("[^"]*"|'[^']*')""")
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u3000\ufeff]")  # comes with text copied from a page
_ADVICE = (
    (r"[“”„‘’]", 'use straight quotes (") in place of typographic ones'),
    (r'"[^"]*\\', "write a path with / or put it in single quotes"),
    (r"=\s*-?\d+,\d", "write a number with a decimal point, such as 8.5"),
    (r"\{[^}]*$", "a { ... } table must stay on one line; or use a [channel.source] table"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[^\s\"'\d{\[+-]", "text needs quotes around it"),
)


def read_toml(path: Path) -> Section:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config {path}: {error.strerror}; name it with --config") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path} is over the limit of {MOST_BYTES:,} bytes for a config")
    lines = re.split(r"\r+\n|\r|\n", _decode(content, path).rstrip("\x1a"))
    lines = [_tidy(_read_code_page(line, f"{path}, line {number}")) for number, line in enumerate(lines, start=1)]
    try:
        return Section(tomllib.loads("\n".join(lines) + "\n"), str(path), path.absolute().parent)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(str(error), lines)}") from None


def read_state_dir(path: Path) -> Path:
    """Ignores the other keys, so that a service can be reached while its config has a mistake."""
    return Path(read_toml(path).path("state_dir"))


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding, errors="surrogateescape" if encoding == "utf-8" else "replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text


def _read_code_page(line: str, place: str) -> str:
    """Decodes a config that is not Unicode.

    One legacy code page cannot be told from another, so Windows-1252 is assumed only where a wrong guess does no harm:
    in a comment, and in the name of a column, whose table is read under the same guess.
    """
    if _NOT_UTF_8.search(_COLUMN_KEY.sub("", _STRING_OR_COMMENT.sub(lambda found: found[1] or "", line))):
        raise InputError(f"{place}: a letter here is not UTF-8; save the file as UTF-8")
    return line.encode(errors="surrogateescape").decode("cp1252", "replace") if _NOT_UTF_8.search(line) else line


def _tidy(line: str) -> str:
    """Make odd spaces plain, but not inside a string."""
    parts, end = [], 0
    for found in _STRING_OR_COMMENT.finditer(line):
        parts += [_ODD_SPACE.sub(" ", line[end : found.start()]), found[0]]
        end = found.end()
    return "".join(parts) + _ODD_SPACE.sub(" ", line[end:])


def _advice(error: str, lines: list[str]) -> str:
    """Advice on a line that is not valid TOML. The line itself is not quoted, since it may hold a password."""
    place = re.search(r"at line (\d+)", error)
    line = lines[int(place[1]) - 1] if place and int(place[1]) <= len(lines) else ""
    return next((f"; {advice}" for pattern, advice in _ADVICE if re.search(pattern, line)), "")
