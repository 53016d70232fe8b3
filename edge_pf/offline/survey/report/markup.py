"""Builds HTML and SVG. Whatever is not `Markup` is escaped, so text from a user's files stays text."""

from collections.abc import Collection, Iterable, Sequence
from html import escape


class Markup(str):
    """Text that is already HTML."""

    __slots__ = ()


def tag(name: str, /, *children: str | Iterable[str], **attributes: str | float) -> Markup:
    """An element. `class_` stands for the attribute class, and `text_anchor` for text-anchor."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_spelled(value))}"' for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{joined(*children)}</{name}>")


def joined(*children: str | Iterable[str]) -> Markup:
    parts = (part for child in children for part in ([child] if isinstance(child, str) else child))
    return Markup("".join(part if isinstance(part, Markup) else escape(part) for part in parts))


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    numbers: Collection[int] = (),
    texts: Collection[int] = (),
) -> Markup:
    """The columns `numbers` are set to the right. Only the columns `texts` may wrap. No rows give no table."""
    kinds = ["number" if place in numbers else "text" if place in texts else "word" for place in range(len(headings))]

    def line(name: str, cells: Sequence[str]) -> Markup:
        return tag("tr", (tag(name, cell, class_=kind) for cell, kind in zip(cells, kinds, strict=True)))

    if not (lines := [line("td", cells) for cells in rows]):
        return Markup()
    return tag("div", tag("table", tag("thead", line("th", headings)), tag("tbody", lines)), class_="table")


def note(*children: str) -> Markup:
    return tag("p", children, class_="note") if any(children) else Markup()


def bullets(items: Iterable[str]) -> Markup:
    return tag("ul", (tag("li", item) for item in items))


def _spelled(value: str | float) -> str:
    return value if isinstance(value, str) else f"{round(value, 1):g}"
