"""Whatever a user should be told about data or a result, as records."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from bayes_sr.computer.portable import printable

if TYPE_CHECKING:
    import pandas as pd

Severity = Literal["pass", "note", "caution", "fail"]
_OPTION = re.compile(r"<(\w+)=([^<>]*)>")
_FLAGS = {"covariates": "covariate", "priors": "prior", "curves": "curve"}
command_flags: ContextVar[frozenset[str] | None] = ContextVar("command_flags", default=None)
"""The flags of the command that is running, so that no remedy names another."""


def _as_flag(option: re.Match[str]) -> str:
    flag = _FLAGS.get(option[1], option[1]).replace("_", "-")
    value = re.sub(r"[][' ]", "", option[2])
    value = re.sub(r"^\((\d+),(\d+)\)$", r"\1-\2", value)  # A span, such as the ages (3, 6).
    return {"True": f"--{flag}", "False": f"--no-{flag}"}.get(value, f"--{flag} {value}".strip())


def _for_the_command(remedy: str) -> str:
    """With its options as flags, and without any sentence that names a flag which the command lacks."""
    offered = command_flags.get()
    kept = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", _OPTION.sub(_as_flag, remedy)):
        if offered is None or offered.issuperset(re.findall(r"--[a-z][a-z0-9-]*", sentence)):
            kept.append(sentence)
    return " ".join(kept)


@dataclass(frozen=True)
class Finding:
    """One thing that was seen.

    A "note" says what was done, a "caution" that the numbers need careful reading, and "fail" that they
    cannot be trusted.
    """

    name: str
    severity: Severity
    meaning: str
    """What it comes to, in words that suit every curve and stock to which it applies."""
    seen: str = ""
    """What was seen here, with its numbers."""
    fix: str = ""
    """What to do. An option is written `<name=value>`, for each display to word in its own terms."""
    value: float | None = None
    years: tuple[int, ...] = ()
    stock: str | None = None
    curve: str | None = None

    @classmethod
    def judge(
        cls, name: str, value: float, bad: object, severity: Severity, seen: str, meaning: str, fix: str
    ) -> "Finding":
        """State what was measured and, if that is bad, what it means and what to do."""
        size = None if value != value else float(value)
        return cls(name, severity, meaning, seen, fix, size) if bad else cls(name, "pass", "", seen, "", size)

    @property
    def status(self) -> str:
        """ "pass", "caution" or "fail". A note passes."""
        return "pass" if self.severity == "note" else self.severity

    @property
    def message(self) -> str:
        return f"{self.meaning} {self.seen}".strip()

    @property
    def remedy(self) -> str:
        return self.worded_fix(flags=False)

    def worded_fix(self, flags: bool) -> str:
        """With its options as Python arguments, or as the command's flags."""
        return _for_the_command(self.fix) if flags else _OPTION.sub(r"\1=\2", self.fix)

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


def about(stock: str | None, curve: str | None, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings, marked as this stock's and curve's."""
    return tuple(replace(finding, stock=stock, curve=curve) for finding in findings)


def no_effect(option: str, why: str, remedy: str = "") -> Finding:
    """The caution for an option that was given and changes nothing. `option` may be `name=value`."""
    name = option.partition("=")[0]
    return Finding(
        "no_effect", "caution", f"`{option}` has no effect: {why}.", fix=remedy or f"Leave out <{name}=>."
    )


def findings_json(findings: Iterable[Finding]) -> list[dict]:
    return [vars(finding) for finding in findings]


def json_findings(saved: Iterable[dict]) -> tuple[Finding, ...]:
    return tuple(replace(Finding(**one), years=tuple(one.get("years", ()))) for one in saved)


def alike(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Groups that differ only in their stock, their curve and what was seen there."""
    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in dict.fromkeys(findings):
        groups.setdefault((finding.name, finding.severity, finding.meaning, finding.fix), []).append(finding)
    return list(groups.values())


def together(group: Sequence[Finding], flags: bool = False) -> str:
    """Alike findings said once, naming the curves to which they apply."""
    curves: dict[str, dict[str, None]] = {}
    for finding in group:
        curves.setdefault(finding.seen, {}).update(dict.fromkeys(filter(None, [finding.curve])))
    names = {seen: f"{', '.join(own)}:" if own else "" for seen, own in curves.items()}
    words = [word for seen, name in names.items() for word in (name, seen)]
    words.insert(1 if len(names) == 1 else 0, group[0].meaning)
    return " ".join(filter(None, [*words, group[0].worded_fix(flags)]))


def raised(findings: Iterable[Finding], flags: bool = False) -> list[str]:
    """A line for each failure and then each caution, with alike ones said once."""
    groups = alike(findings)
    return [
        f"{label}: {together(group, flags)}"
        for severity, label in (("fail", "Not to be trusted"), ("caution", "Caution"))
        for group in groups
        if group[0].severity == severity
    ]


@dataclass(frozen=True, repr=False)
class Check:
    """All findings about a result. Iterate over it, or use `to_frame`."""

    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, *sources: Iterable[Finding]) -> "Check":
        """The findings of several sources, each once."""
        return cls(tuple(dict.fromkeys(finding for source in sources for finding in source)))

    def having(self, severity: Severity) -> tuple[Finding, ...]:
        return tuple(finding for finding in self if finding.severity == severity)

    @property
    def ok(self) -> bool:
        """Whether the draws can be trusted. Cautions do not change it."""
        return not self.failures

    @property
    def failures(self) -> tuple[Finding, ...]:
        return self.having("fail")

    @property
    def cautions(self) -> tuple[Finding, ...]:
        return self.having("caution")

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        columns = ["name", "status", "message", "remedy", "value", "severity", "stock", "curve", "years"]
        return pd.DataFrame([[getattr(finding, c) for c in columns] for finding in self], columns=columns)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "The draws can be trusted." if self.ok else "The draws cannot be trusted."
        groups = alike(self)
        if len({finding.stock for finding in self} - {None}) > 1:
            lines = [(f.severity, f"{f.stock or 'All stocks'}: {together([f])}") for f in self]
        else:
            lines = [(group[0].severity, together(group)) for group in groups]
        return printable("\n".join([verdict, *(f"  {severity:<8}{text}" for severity, text in lines)]))

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(repr(self))}</pre>"
