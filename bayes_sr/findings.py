"""Whatever a user should be told about data or a result, as records. Each is of a declared kind."""

import html
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Literal

from bayes_sr.computer.late import import_every_check
from bayes_sr.computer.portable import printable
from bayes_sr.markup import on_offer, spelled

if TYPE_CHECKING:
    import pandas as pd

Severity = Literal["pass", "note", "caution", "fail"]
KINDS: dict[str, "Kind"] = {}
"""Those of the modules that have been imported so far, by name."""


@dataclass(frozen=True, eq=False, repr=False)
class Kind:
    """A kind of finding. It is declared once, beside the check that raises it.

    In any of its sentences, an option is written as `markup` says.
    """

    name: str
    """Under which it is saved, and by which programs know it. It never changes."""
    title: str = ""
    """A few words that head it. Only a note needs none."""
    _: KW_ONLY
    severity: Severity = "caution"
    reach: float = 0.0
    """Roughly by what share it could move the advice. Cautions are ranked by this."""
    meaning: str = ""
    """What it comes to, unless each finding has words of its own."""
    effect: str = ""
    """What it does to the advice, if the meaning does not say."""
    remedy: str = ""
    """What to do, unless each finding has words of its own."""
    action: str = ""
    """What a page tells a manager to do, where the remedy names options or there is none."""
    alarm: Literal["", "failed", "fail", "units"] = ""
    """Under which of these a page puts it before the answer. A failure is put there anyway."""
    on_screen: bool = False
    """Whether a note is worth room on the one screen of results."""

    def __post_init__(self) -> None:
        if self.severity != "note" and not self.title:
            raise TypeError(f"The kind {self.name!r} needs a title.")
        if self.severity == "caution" and not self.reach:
            raise TypeError(f"The caution {self.name!r} needs a reach.")
        if vars(KINDS.setdefault(self.name, self)) != vars(self):
            raise TypeError(f"The kind {self.name!r} is declared already.")

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """A copy, or one that comes back from another process, is the declared kind itself."""
        return _declared, (self.name,)

    def __repr__(self) -> str:
        return f"Kind({self.name!r})"

    @classmethod
    def named(cls, name: str) -> "Kind":
        """That of a saved finding. One that this release does not know goes by its name."""
        if name not in KINDS:
            import_every_check()
        return KINDS.get(name) or cls(name, severity="note")

    def finding(
        self,
        meaning: str = "",
        seen: str = "",
        fix: str = "",
        *,
        value: float | None = None,
        years: tuple[int, ...] = (),
        stock: str | None = None,
        curve: str | None = None,
        minor: bool = False,
    ) -> "Finding":
        """A `minor` one is only a note."""
        severity: Severity = "note" if minor else self.severity
        meaning = meaning or self.meaning
        return Finding(self, severity, meaning, seen, fix or self.remedy, value, years, stock, curve)

    def judge(self, value: float, bad: object, seen: str, meaning: str = "", fix: str = "") -> "Finding":
        """State what was measured and, if that is bad, what it means and what to do."""
        size = None if value != value else float(value)
        if bad:
            return self.finding(meaning, seen, fix, value=size)
        return Finding(self, "pass", "", seen, value=size)


def _declared(name: str) -> Kind:
    """Dask pickles a function by its name, but would copy a class's method together with every kind."""
    return Kind.named(name)


@dataclass(frozen=True)
class Finding:
    """One thing that was seen. Its `Kind` makes it.

    A "note" says what was done, a "caution" that the numbers need careful reading, and "fail" that they
    cannot be trusted.
    """

    kind: Kind
    severity: Severity
    meaning: str
    """What it comes to, in words that suit every curve and stock to which it applies."""
    seen: str = ""
    """What was seen here, with its numbers."""
    fix: str = ""
    """What to do."""
    value: float | None = None
    years: tuple[int, ...] = ()
    stock: str | None = None
    curve: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.kind, Kind):
            raise TypeError(f"A finding needs a declared Kind; got {self.kind!r}.")

    @property
    def name(self) -> str:
        return self.kind.name

    @property
    def status(self) -> str:
        """ "pass", "caution" or "fail". A note passes."""
        return "pass" if self.severity == "note" else self.severity

    @property
    def message(self) -> str:
        return self.worded_message(flags=False)

    @property
    def remedy(self) -> str:
        return self.worded_fix(flags=False)

    def as_note(self) -> "Finding":
        """If it is a caution."""
        return replace(self, severity="note") if self.severity == "caution" else self

    def worded_message(self, flags: bool) -> str:
        """With its options as Python arguments, or as the command's flags."""
        return spelled(f"{self.meaning} {self.seen}".strip(), flags)

    def worded_fix(self, flags: bool) -> str:
        return spelled(on_offer(self.fix) if flags else self.fix, flags)

    def __str__(self) -> str:
        return f"{self.message} {self.remedy}".strip()


NO_EFFECT = Kind("no_effect", "An option has no effect", reach=0.6)
UNCHECKED = Kind("unchecked", severity="note", on_screen=True)
GENERAL_COMPILER = Kind("general_compiler", severity="note")


def about(stock: str | None, curve: str | None, findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """The findings, marked as this stock's and curve's."""
    return tuple(replace(finding, stock=stock, curve=curve) for finding in findings)


def no_effect(option: str, why: str, remedy: str = "") -> Finding:
    """The caution for an option that was given and changes nothing. `option` may be `name=value`."""
    name = option.partition("=")[0]
    return NO_EFFECT.finding(f"`{option}` has no effect: {why}.", fix=remedy or f"Leave out <{name}=>.")


def findings_json(findings: Iterable[Finding]) -> list[dict]:
    return [{"name": one.name} | {n: v for n, v in vars(one).items() if n != "kind"} for one in findings]


def json_findings(saved: Iterable[dict]) -> tuple[Finding, ...]:
    findings = []
    for one in saved:
        parts = dict(one)
        parts["years"] = tuple(one.get("years", ()))
        findings.append(Finding(Kind.named(parts.pop("name")), **parts))
    return tuple(findings)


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
    said = spelled(" ".join(filter(None, words)), flags)
    return f"{said} {group[0].worded_fix(flags)}".strip()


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

    @property
    def _verdict(self) -> str:
        """Only draws whose chains were compared are vouched for."""
        names = {finding.name for finding in self}
        if not self.ok:
            return "The draws cannot be trusted."
        if UNCHECKED.name in names:
            return "Nothing failed, but there are draws that were not checked."
        return "The draws can be trusted." if "r_hat" in names else "Nothing failed."

    def __repr__(self) -> str:
        groups = alike(self)
        if len({finding.stock for finding in self} - {None}) > 1:
            lines = [(f.severity, f"{f.stock or 'All stocks'}: {together([f])}") for f in self]
        else:
            lines = [(group[0].severity, together(group)) for group in groups]
        return printable("\n".join([self._verdict, *(f"  {severity:<8}{text}" for severity, text in lines)]))

    def _repr_html_(self) -> str:
        return f"<pre style='white-space: pre-wrap'>{html.escape(repr(self))}</pre>"
