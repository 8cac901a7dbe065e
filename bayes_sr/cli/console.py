"""What is known of this run, and its findings as plain lines on stderr, each once."""

import sys
from pathlib import Path
from typing import Any

from bayes_sr.findings import Finding, alike, together
from bayes_sr.messages import naming_stocks, say

words: list[str] = []
"""The command line of this run."""
command: Any = None
"""The function that is running, whose signature declares the options."""
options: dict[str, Any] = {}
"""Their values. The seed is put here once it is chosen."""
repeats: tuple[Path, dict[str, Any]] | None = None
"""The analysis file that this run follows, and its record."""
shown: set[str] = set()
"""The messages of this run so far."""
held: list[Finding] | None = None
"""Findings that wait, so that the answer can come first."""


def hold(verbose: bool) -> None:
    global held
    held = None if verbose else []


def release() -> None:
    """Show what was held, and from now on show findings as they arise."""
    global held
    waiting = held or []
    held = None
    display(waiting)


def display(findings: list[Finding]) -> None:
    if held is not None:
        held.extend(findings)
        return
    for group in alike(finding for finding in findings if finding.message not in shown):
        if group[0].severity == "note":
            say(together(group, flags=True))
        else:
            print(f"Caution: {naming_stocks(group, flags=True)}", file=sys.stderr)
    shown.update(finding.message for finding in findings)
