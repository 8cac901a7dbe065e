"""The outcome of checks, as data."""

import html
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Literal

import pandas as pd

Status = Literal["pass", "caution", "fail"]


@dataclass(frozen=True)
class Finding:
    """One check. "fail" means that the draws cannot be trusted; "caution" that they need careful reading."""

    name: str
    status: Status
    message: str
    remedy: str = ""
    value: float | None = None

    @classmethod
    def judge(
        cls, name: str, value: float, bad: object, status: Status, measured: str, meaning: str, remedy: str
    ) -> "Finding":
        """State what was measured and, if that is bad, what it means and what to do."""
        if bad:
            return cls(name, status, f"{meaning} {measured}", remedy, float(value))
        return cls(name, "pass", measured, "", float(value))

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


@dataclass(frozen=True, repr=False)
class Check:
    """All findings about a result. Iterate over it, or use `to_frame`."""

    findings: tuple[Finding, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the draws can be trusted. Cautions do not change it."""
        return not self.failures

    @property
    def failures(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self if finding.status == "fail")

    @property
    def cautions(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self if finding.status == "caution")

    def to_frame(self) -> pd.DataFrame:
        columns = [item.name for item in fields(Finding)]
        return pd.DataFrame([[getattr(finding, c) for c in columns] for finding in self], columns=columns)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "The draws can be trusted." if self.ok else "The draws cannot be trusted."
        return "\n".join([verdict, *(f"  {finding.status:<8}{finding}" for finding in self)])

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(repr(self))}</pre>"
