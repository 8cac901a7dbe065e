"""A document as HTML: the page, and a notebook's display."""

import html
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from bayes_sr._version import __version__
from bayes_sr.quantities import worded
from bayes_sr.report.document import Block, Grid, Page, Picture


def page_html(page: Page, paint: Callable[[Picture], Sequence[Any]]) -> tuple[str, list[tuple[int, Any]]]:
    """The page, and each of its figures and tables with its number."""
    counts = Counter[str]()
    numbered: dict[int, tuple[int, Any]] = {}

    def shown(blocks: Iterable[Block | None]) -> Iterator[Any]:
        """With the pictures painted, and numbered in the order in which the page asks for them."""
        for block in filter(None, blocks):
            for one in paint(block) if isinstance(block, Picture) else [block]:
                if one.kind != "lines":
                    counts[one.kind] += 1
                    numbered[id(one)] = counts[one.kind], one
                yield one

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    source = (resources.files("bayes_sr.report") / "page.html").read_text(encoding="utf-8")
    text = environment.from_string(source).render(
        page=page,
        version=__version__,
        words=worded(page.users_text),
        as_typed=str,
        shown=shown,
        number=lambda block: numbered[id(block)][0],
    )
    return text, list(numbered.values())


def screen_html(shown: Sequence[str | pd.DataFrame]) -> str:
    parts = []
    for content in shown:
        if isinstance(content, str):
            parts.append(f"<p>{html.escape(content)}</p>")
        else:
            parts.append(content.to_html(index=False, border=0, justify="left"))
    return "".join(parts)


def grid_html(grid: Grid) -> str:
    items = "".join(f"<li>{html.escape(note)}</li>" for note in grid.notes)
    body = grid.frame.to_html(index=False, max_rows=30, border=0)
    return f"<p><strong>{html.escape(grid.title)}</strong></p>{body}<ul>{items}</ul>"
