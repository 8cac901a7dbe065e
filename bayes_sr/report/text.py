"""One stock's results on one screen: the answer, the chief numbers and the gravest cautions."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayes_sr.equilibrium.salmon import ExtinctionHarvest
from bayes_sr.equilibrium.status import Status
from bayes_sr.findings import Finding, alike, together
from bayes_sr.gathering.contents import Group, gather
from bayes_sr.gathering.naming import Named
from bayes_sr.quantities import symbol
from bayes_sr.report.compose.cautions import Caution, ranked, without_folder
from bayes_sr.report.compose.findings import ALARMS, rank, stock_findings
from bayes_sr.report.views import answer, tables
from bayes_sr.report.views import status as standing
from bayes_sr.results.result import Result
from bayes_sr.results.tables import readable
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.projection import Projection
from bayes_sr.words import HEIGHT, WIDTH, counted, wrapped

_EQUILIBRIUM = re.compile(r"[fu]_(msy|crash|max|01|spr|b\d).*|msy.*|s_msy.*|s_gen")
_ADVISED = {
    "Fishing": ["f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim"],
    "Biomass": ["b_lim", "b_pa", "b_trigger", "msy", "s_msy"],
}
_BESIDE_PROJECTION = re.compile("msy|[fs]_msy")
_PARAMETERS = re.compile(r"alpha.*|k|sigma|rho|drift|r_max|beta_.*")
_LESSER_OPTIONS = ("MSY rule, lower", "MSY rule, upper", "F_pa", "SSB = B_lim", "SSB = B_trigger")
"""The catch options that give up their lines to grave cautions."""
_AROUND_OPTIONS = 8
"""Lines for that table's heading and assumptions."""
_AROUND = 7
"""Lines left for what the command itself says."""


def _padded(cell: str, width: int) -> str:
    if len(cell) >= width - 1:
        cell = f"{cell[: width - 3]}…"
    return cell.ljust(width)


def _lines(frame: pd.DataFrame) -> list[str]:
    """A table as left-aligned lines, without the columns for which there is no room."""
    rows = [list(map(str, frame.columns)), *frame.to_numpy().tolist()]
    widths = np.minimum([max(map(len, column)) + 2 for column in zip(*rows, strict=True)], WIDTH // 2)
    kept = widths[np.cumsum(widths) <= WIDTH + 2]
    return ["".join(map(_padded, row, kept)).rstrip() for row in rows]


def _values(result: Named, wanted: re.Pattern[str]) -> pd.DataFrame:
    """The result's values of the `wanted` quantities, without any empty column."""
    rows = tables.values_table(result)
    rows = rows.loc[tables.in_order(filter(wanted.fullmatch, rows.index))].head(16)
    frame = rows.drop(columns="remark").rename(index=symbol).reset_index()
    frame.columns = ["Quantity", "Value", "95% interval", "Unit"]
    return frame.loc[:, (frame != "").any()]


def _advised(advice: Advice) -> pd.DataFrame:
    """The F values beside the biomasses, to leave room for the catch options."""
    values = tables.values_table(advice)
    columns = {}
    for heading, names in _ADVISED.items():
        shown = values.loc[names]
        columns[heading] = list(map(symbol, names))
        columns[f"{heading} values"] = (shown["value"] + " " + shown["unit"].replace("per year", "")).tolist()
    frame = pd.DataFrame(columns)
    frame.columns = ["Fishing", "Value", "Biomass", "Value "]
    return frame


def _scenarios(projection: Projection) -> pd.DataFrame:
    columns = projection.endings()
    # The years go first, since the last column may find no room.
    names = ["scenario", *(f"year_above_{level}" for level in projection.levels), "ssb"]
    return pd.DataFrame({columns[name].heading: columns[name].cells for name in names}).head(8)


def _in_full(caution: Caution, flags: bool) -> str:
    first = caution.findings[0]
    text = f"{caution.title}. {caution.text}" if first.curve else without_folder(first.message)
    return f"Caution: {text} {first.worded_fix(flags) or caution.action}"


def _room_for(cautions: Sequence[Caution], flags: bool) -> int:
    """The lines that the two gravest take in full, with a few to name the rest."""
    return 6 + sum(len(wrapped(_in_full(caution, flags))) for caution in cautions[:2])


def _main_tables(group: Group) -> Iterator[pd.DataFrame]:
    if group.of(Advice):
        yield _advised(group.of(Advice)[0])
    elif len(group.leads) == 1:
        yield _values(group.leads[0], _BESIDE_PROJECTION if group.of(Projection) else _EQUILIBRIUM)
    elif len(group.estimates) == 1:
        yield _values(group.estimates[0], _PARAMETERS)
    if len(group.estimates) > 1 and not group.of(Advice | Projection):
        yield tables.by_curve(group).joined().head(8)
    for projection in group.of(Projection):
        yield _scenarios(projection)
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
    """Messages about the input, for stderr."""
    blocks: list[str | pd.DataFrame] = field(default_factory=list)
    room: int = HEIGHT - _AROUND

    def add(
        self, block: str | pd.DataFrame, message: bool = False, gap: bool = False, spare: int = 0
    ) -> bool:
        """Only if there is room for it, with `spare` lines left."""
        lines = wrapped(block) if isinstance(block, str) else _lines(block)
        if gap:
            lines = ["", *lines]
        if len(lines) + spare > self.room:
            return False
        self.room -= len(lines)
        self.blocks.append(block)
        if message:
            self.messages.extend(lines)
        else:
            self.out.extend(lines)
        return True

    def html(self) -> str:
        return "".join(
            f"<p>{html.escape(block)}</p>"
            if isinstance(block, str)
            else block.to_html(index=False, border=0, justify="left")
            for block in self.blocks
        )

    @classmethod
    def of(cls, results: Sequence[Result], flags: bool, of_input: Sequence[Finding] = ()) -> "Brief":
        """flags: whether remedies name flags. of_input: the findings from reading the files."""
        statuses = [result.status for result in results if isinstance(result, Advice)]
        given = any(isinstance(result, Status) for result in results)
        (group,) = gather([*results, *([] if given else filter(None, statuses))]).stocks
        findings = stock_findings(group)
        alarms = [finding for finding in findings if rank(finding) in ALARMS]
        input_notes = [finding for finding in dict.fromkeys(of_input) if finding.severity == "note"]
        input_doubts = [finding for finding in of_input if finding.status != "pass"]

        brief = cls()
        for alarm in dict.fromkeys(map(rank, alarms)):
            brief.add(f"{ALARMS[alarm].upper()}: see below.")
        known = {finding.message for finding in findings}
        cautions = ranked(group, [*findings, *(f for f in input_doubts if f.message not in known)])
        provisos = [together([f], flags) for f in findings if f.name == "long_term_only"]
        brief._add_answer(group, provisos, _room_for(cautions, flags))
        notes = [*input_notes, *(f for f in findings if f.kind.on_screen)]
        brief.finish(alarms, cautions, notes, flags)
        return brief

    def finish(
        self, alarms: Sequence[Finding], cautions: Sequence[Caution], notes: Sequence[Finding], flags: bool
    ) -> None:
        """Add as many of these as there is room for, and say where the rest is."""
        # How the pairs were read takes its room before all but the gravest cautions do.
        spare = max(9, _room_for([caution for caution in cautions if caution.reach >= 1], flags))
        left_out = self._add_notes([note for note in notes if note.name == "reading"], flags, spare)
        left_out += self._add_alarms(alarms, flags)
        left_out += self._add_cautions(cautions, flags, after_alarms=bool(alarms))
        if not alarms and not cautions:
            self.add("All checks passed.", gap=True)
        others = alike(note for note in notes if note.name != "reading")
        left_out += self._add_notes([similar[0] for similar in others], flags, spare=1)

        more = f"{counted(left_out, 'more message')}, and the" if left_out else "The"
        where = "--verbose" if flags else "check() and summary()"
        self.add(f"{more} full tables: {where}, or the report.", message=True)

    def _add_answer(self, group: Group, provisos: Sequence[str], for_cautions: int) -> None:
        sentences = [*answer.stock_sentences(group, alone=True), *provisos]
        self.add(f"{group.name}: {' '.join(sentences)}")
        for text in standing.status_sentences(group):
            self.add(text, spare=20)
        for projection in group.of(Projection):
            for text in answer.outlook_sentences(projection):
                self.add(text, spare=20)
        for frame in _main_tables(group):
            self.add(frame, gap=True, spare=12)
        for options in group.of(CatchOptions):
            self._add_options(options, for_cautions)
        for simulated in group.of(Advice | Projection)[:1]:
            self.add(" ".join(f.meaning for f in simulated.findings if f.name == "rho"), spare=1)

    def _add_options(self, options: CatchOptions, for_cautions: int) -> None:
        more = []
        if len(options.table) + for_cautions + _AROUND_OPTIONS > self.room:
            lesser = options.table["basis"].isin(_LESSER_OPTIONS)
            options = replace(options, table=options.table[~lesser])
            more.append(f"The full table has {counted(lesser.sum(), 'more option')}.")
        self.add(options.shown(), gap=True)
        self.add(" ".join([*options.footnotes, *options.assumptions[:1], *more]))

    def _add_notes(self, notes: Sequence[Finding], flags: bool, spare: int) -> int:
        """Returns how many found no room."""
        left_out = 0
        for note in notes:
            if not self.add(without_folder(together([note], flags)), message=True, spare=spare):
                left_out += 1
        return left_out

    def _add_alarms(self, alarms: Sequence[Finding], flags: bool) -> int:
        """One of each kind. Returns how many found no room."""
        left_out = 0
        for position, similar in enumerate(alike(alarms)):
            alarm = similar[0]
            if not self.add(f"{ALARMS[rank(alarm)]}: {together([alarm], flags)}", gap=position == 0, spare=3):
                left_out += 1
        return left_out

    def _add_cautions(self, cautions: Sequence[Caution], flags: bool, after_alarms: bool) -> int:
        """The gravest in full, and the rest by their subjects. Returns how many found no room."""
        subjects = []
        for position, caution in enumerate(cautions):
            added = self.add(
                _in_full(caution, flags),
                message=caution.findings[0].curve is None,
                gap=position == 0 and not after_alarms,
                spare=3 if position < 3 else 8,
            )
            if not added:
                subjects.append(caution.subject)
        if subjects and not self.add(f"Further cautions: {'; '.join(dict.fromkeys(subjects))}.", spare=1):
            return len(subjects)
        return 0
