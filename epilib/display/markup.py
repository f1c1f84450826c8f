"""HTML for tables and messages, in which users' text stays text."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


class Safe(str):
    """HTML of our own making, which `escape` leaves alone."""


def escape(text: object) -> Safe:
    """Text as HTML. Dollars and backslashes are fenced off, or Jupyter would typeset them as mathematics."""
    if isinstance(text, Safe):
        return text
    return Safe(html.escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>"))


def html_table(headings: Sequence[str], rows: Iterable[Sequence[str]], numbers: bool = False) -> Safe:
    """A table whose first column names the rows; with `numbers`, the others are set to the right."""

    def cell(tag: str, scope: str, column: int, text: str) -> str:
        align = "right" if numbers and column else "left"
        return f'<{tag}{scope} style="text-align:{align};padding:2px 10px">{escape(text)}</{tag}>'

    head = "".join(cell("th", ' scope="col"', column, text) for column, text in enumerate(headings))
    body = "".join(
        "<tr>"
        + cell("th", ' scope="row"', 0, row[0])
        + "".join(cell("td", "", column, text) for column, text in enumerate(row[1:], start=1))
        + "</tr>"
        for row in rows
    )
    return Safe(f'<table style="line-height:1.5"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>')


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The same table for a terminal."""
    lines = [headings, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(headings))]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def notice(content: str, colour: str, role: str = "status") -> Safe:
    """A message set off by a coloured bar, legible in light and dark themes."""
    style = f"border-left:5px solid {colour};background:{colour}1a;padding:6px 12px;line-height:1.5"
    return Safe(f'<div role="{role}" style="{style}">{escape(content)}</div>')


@dataclass(frozen=True, repr=False)
class Rendered:
    """Something to look at: HTML in a notebook, and plain text elsewhere."""

    html: str
    text: str

    def _repr_html_(self) -> str:
        return str(self.html)

    def __repr__(self) -> str:
        return self.text
