"""Findings as plain lines on stderr, each once, with remedies given as flags."""

import sys

from bayes_sr.findings import Finding, alike, together
from bayes_sr.messages import naming_stocks, say

words: list[str] = []
"""The command line of this run."""
shown: set[str] = set()
"""The messages of this run so far."""


def display(findings: list[Finding]) -> None:
    for group in alike(finding for finding in findings if finding.message not in shown):
        if group[0].severity == "note":
            say(together(group, flags=True))
        else:
            print(f"Caution: {naming_stocks(group, flags=True)}", file=sys.stderr)
    shown.update(finding.message for finding in findings)
