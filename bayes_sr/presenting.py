"""How a result reaches the plots, the page and its display, which lie above it.

Outside the command, this is the only place where one of our modules is imported inside a function.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_sr.computer.portable import printable
from bayes_sr.errors import InputError


def plot(result: Any, keywords: Mapping[str, object]) -> Any:
    from bayes_sr import plots

    if not result.main_plot:
        raise InputError(f"{result.title} has no plot.")
    return getattr(plots, result.main_plot)(result, **keywords)


def report(path: str | PathLike[str], *results: Any, files: str | PathLike[str] | None) -> Path:
    from bayes_sr.report.write_report import write_report

    return write_report(path, *results, files=files)


def display(result: Any, as_html: bool) -> str:
    from bayes_sr.report import html, text
    from bayes_sr.report.compose.screens import displayed
    from bayes_sr.report.document import Grid

    document = displayed(result)
    if isinstance(document, Grid):
        return html.grid_html(document) if as_html else printable(text.grid_text(document))
    screen = text.OneScreen(document)
    return (
        html.screen_html(screen.shown) if as_html else printable("\n".join([*screen.out, *screen.messages]))
    )
