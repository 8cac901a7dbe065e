"""One stock's results on one screen: the answer, the chief numbers and the gravest cautions."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_sr.equilibrium.salmon import ExtinctionHarvest
from bayes_sr.findings import Finding, alike, together
from bayes_sr.plots.contents import Group, gather
from bayes_sr.plots.naming import Named
from bayes_sr.plots.quantities import symbol
from bayes_sr.report import answer, tables
from bayes_sr.report.cautions import ranked, without_folder
from bayes_sr.report.findings import ALARMS, rank, stock_findings
from bayes_sr.results.result import Result, readable
from bayes_sr.simulation.projection import Projection
from bayes_sr.words import HEIGHT, WIDTH, counted, wrapped
from bayes_sr.workflows.advice import Advice

_EQUILIBRIUM = re.compile(r"[fu]_(msy|crash|max|01|spr|b\d).*|msy.*|s_msy.*|s_gen")
_ADVISED = re.compile(r"b_(lim|pa|trigger)|f_(msy(_lower|_upper)?|pa|lim)|msy|s_msy")
_AROUND = 7
"""Lines left for what the command itself says."""


def _lines(frame: pd.DataFrame) -> list[str]:
    """Set left, without the columns for which there is no room."""
    cells = [list(map(str, frame.columns)), *frame.to_numpy().tolist()]
    widths = np.minimum([max(map(len, column)) + 2 for column in zip(*cells, strict=True)], WIDTH // 2)
    kept = widths[np.cumsum(widths) <= WIDTH + 2]
    return [
        "".join(
            (cell if len(cell) < width - 1 else f"{cell[: width - 3]}…").ljust(width)
            for cell, width in zip(row, kept, strict=False)
        ).rstrip()
        for row in cells
    ]


def _chief(group: Group) -> Iterator[pd.DataFrame]:
    shown: list[tuple[Named, re.Pattern[str]]] = [(advice, _ADVISED) for advice in group.of(Advice)[:1]]
    if not shown and len(group.leads) == 1:
        shown = [(group.leads[0], re.compile("msy|[fs]_msy") if group.of(Projection) else _EQUILIBRIUM)]
    elif not shown and len(group.estimates) == 1:
        shown = [(group.estimates[0], re.compile(r"alpha.*|k|sigma|rho|drift|r_max|beta_.*"))]
    for result, wanted in shown:
        rows = tables.values_table(result)
        rows = rows.loc[tables.in_order(filter(wanted.fullmatch, rows.index))].head(16)
        frame = rows.drop(columns="remark").rename(index=symbol).reset_index()
        frame.columns = ["Quantity", "Value", "95% interval", "Unit"]
        yield frame.loc[:, (frame != "").any()]
    if len(group.estimates) > 1 and not group.of(Advice | Projection):
        yield tables.by_curve(group).head(8)
    for path in group.of(Projection):
        shown_years = path._shown().head(8)  # The years go first, since the last column may find no room.
        yield shown_years.filter(regex="^(scenario|above)").join(shown_years.filter(regex="^SSB"))
    for rates in group.of(ExtinctionHarvest):
        yield readable(
            rates.summary()[["survival", "estimate", "lower", "upper"]]
            .rename(columns={"estimate": "u_crash"})
            .head(6)
        )


@dataclass
class Brief:
    out: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    """What was said of the input, for stderr."""
    blocks: list[str | pd.DataFrame] = field(default_factory=list)
    room: int = HEIGHT - _AROUND

    def add(
        self, block: str | pd.DataFrame, message: bool = False, gap: bool = False, spare: int = 0
    ) -> bool:
        """Only if there is room for it, with `spare` lines left."""
        lines = [""] * gap + (wrapped(block) if isinstance(block, str) else _lines(block))
        if len(lines) + spare > self.room:
            return False
        self.room -= len(lines)
        self.blocks.append(block)
        (self.messages if message else self.out).extend(lines)
        return True

    def html(self) -> str:
        return "".join(
            f"<p>{html.escape(block)}</p>"
            if isinstance(block, str)
            else block.to_html(index=False, border=0, justify="left")
            for block in self.blocks
        )

    @classmethod
    def of(cls, results: Sequence[Result], flags: bool, heard: Sequence[Finding] = ()) -> "Brief":
        """flags: whether remedies name flags. heard: what the readers said, for the command to pass on."""
        (group,), brief = gather(results).stocks, cls()
        findings = stock_findings(group)
        alarms = [f for f in findings if rank(f) in ALARMS]
        for alarm in dict.fromkeys(map(rank, alarms)):
            brief.add(f"{ALARMS[alarm].upper()}: see below.")
        brief.add(f"{group.name}: {' '.join(answer.stock_sentences(group, True))}")
        for text in [
            *answer.status_sentences(group),
            *(text for path in group.of(Projection) for text in answer.outlook_sentences(path)),
        ]:
            brief.add(text, spare=20)
        for frame in _chief(group):
            brief.add(frame, gap=True, spare=12)
        read = [f for f in dict.fromkeys(heard) if f.severity == "note"]
        # How the pairs were read matters most, so it takes its room before the cautions do.
        left = sum(
            not brief.add(without_folder(together([f], flags)), True, spare=9)
            for f in read
            if f.name == "reading"
        )
        left += brief._cautions(
            group, findings, alike(alarms), [f for f in heard if f.status != "pass"], flags
        )
        notes = [
            *(f for f in read if f.name != "reading"),
            *(f for f in findings if f.name in ("excluded", "mohns_rho", "life_doubt")),
        ]
        left += sum(
            not brief.add(without_folder(together(own[:1], flags)), True, spare=1) for own in alike(notes)
        )
        more = f"{counted(left, 'more message')}, and the" if left else "The"
        brief.add(
            f"{more} full tables: {'--verbose' if flags else 'check() and summary()'}, or the report.", True
        )
        return brief

    def _cautions(
        self,
        group: Group,
        findings: Sequence[Finding],
        alarms: Sequence[Sequence[Finding]],
        heard: Sequence[Finding],
        flags: bool,
    ) -> int:
        """The gravest in full, and the rest by their titles. Returns how many found no room."""
        known = {finding.message for finding in findings}
        cautions = ranked(group, [*findings, *(f for f in heard if f.message not in known)])
        left = sum(
            not self.add(f"{ALARMS[rank(own[0])]}: {together(own[:1], flags)}", gap=not n, spare=3)
            for n, own in enumerate(alarms)
        )
        if not alarms and not cautions:
            self.add("All checks passed.", gap=True)
        titles = []
        for n, caution in enumerate(cautions):
            first = caution.findings[0]
            words = (
                f"Caution: {caution.title}. {caution.text}"
                if first.curve
                else f"Caution: {without_folder(first.message)}"
            )
            if not self.add(
                f"{words} {first.worded_fix(flags) or caution.action}",
                first.curve is None,
                not n and not alarms,
                3 if n < 3 else 8,
            ):
                titles.append(caution.title.split(", under")[0])
        if titles and not self.add(f"Further cautions: {'; '.join(dict.fromkeys(titles))}.", spare=1):
            return left + len(titles)
        return left
