"""How a result reaches the plots, the page and its brief text, which lie above it.

Outside the command, this is the only place where one of our modules is imported inside a function.
"""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_sr.computer.portable import printable


def plot(result: Any, keywords: Mapping[str, object]) -> Any:
    from bayes_sr.plots.catalogue import main_plot

    return main_plot(result, **keywords)


def report(path: str | PathLike[str], *results: Any, files: str | PathLike[str] | None) -> Path:
    from bayes_sr.report.write_report import write_report

    return write_report(path, *results, files=files)


def brief(result: Any, as_html: bool = False) -> str:
    from bayes_sr.report.text import Brief

    found = Brief.of([result], flags=False)
    return found.html() if as_html else printable("\n".join([*found.out, *found.messages]))
