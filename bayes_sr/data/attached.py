"""Findings that travel with a DataFrame.

They are kept in `attrs` as JSON text, because pandas copies `attrs` at every step and writes it to Parquet.
"""

import json
from collections.abc import Collection, Iterable

import pandas as pd

from bayes_sr.findings import Finding, findings_json, json_findings


def with_findings(frame: pd.DataFrame, findings: Iterable[Finding]) -> pd.DataFrame:
    """The same frame, now holding just these findings."""
    frame.attrs["findings"] = json.dumps(findings_json(dict.fromkeys(findings)))
    return frame


def findings_of(source: object, stocks: Collection[str] | None = None) -> list[Finding]:
    """What was said of a frame as a whole, and of these stocks (by default all)."""
    text = source.attrs.get("findings") if isinstance(source, pd.DataFrame) else None
    saved = json.loads(text) if isinstance(text, str) else []
    return list(json_findings(one for one in saved if stocks is None or one["stock"] in (None, *stocks)))
