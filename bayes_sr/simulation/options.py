"""The result of `catch_options`: next year's catch under each option."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.data.units import Units
from bayes_sr.findings import Finding
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.result import Result, settings_words
from bayes_sr.results.tables import spread, table, with_interval
from bayes_sr.simulation.advised import Advice
from bayes_sr.simulation.forecast import ASSUMPTIONS
from bayes_sr.words import WIDTH, number, percent

_DIVISORS = {1: " in {}", 1000: " {} (1000s)", 10**6: " {} (millions)", 10**9: " {} (billions)"}
"""What a narrow screen may divide weights by, and how a heading then ends."""


@dataclass(frozen=True, eq=False, repr=False)
class CatchOptions(OfEstimate):
    """Made by `catch_options`."""

    main_plot = "catch_options"

    estimate: Estimate
    advice: Advice
    table: pd.DataFrame
    """A row for each option. docs/guides/advice.md lists the columns."""
    settings: Mapping[str, Any]
    findings: tuple[Finding, ...]
    spawns_in_autumn: bool = False
    """If so, an option is judged by the advice year's own SSB, and not by that of the year after."""

    @property
    def year(self) -> int:
        """The advice year."""
        return int(self.table["year"].iloc[0])

    @property
    def year_left(self) -> int:
        """That of the SSB which each option leaves."""
        return self.year if self.spawns_in_autumn else self.year + 1

    @property
    def _column_left(self) -> str:
        return "spawners" if self.spawns_in_autumn else "next_spawners"

    @property
    def with_ssb_left(self) -> pd.DataFrame:
        """The table, with that SSB as `left`, `left_lower` and `left_upper`."""
        ends = ("", "_lower", "_upper")
        return self.table.assign(**{f"left{end}": self.table[self._column_left + end] for end in ends})

    @property
    def sources(self) -> Sequence[Result]:
        return [self.advice]

    @property
    def units(self) -> Units:
        return self.advice.units

    @property
    def title(self) -> str:
        return f"Catch options for {self.estimate.stock} in {self.year}"

    @property
    def how_made(self) -> str:
        return f"simulated with {settings_words(self.settings)}."

    @property
    def assumptions(self) -> list[str]:
        """What the table rests on, in words."""
        names = ("interim", "spawning_time", *ASSUMPTIONS)
        return [finding.message for name in names for finding in self.findings if finding.name == name]

    def csv_tables(self) -> dict[str, pd.DataFrame]:
        return {"catch_options": self.table.assign(assumptions=" ".join(self.assumptions))}

    def summary(self) -> pd.DataFrame:
        """For each `basis`: the catch, the spawners that it leaves, and their chance of being below B_lim."""
        rows = []
        for option in self.table.to_dict("records"):
            labels = option["basis"], option["note"]
            for name in dict.fromkeys(["catch", self._column_left, "next_spawners"]):
                rows.append((name, option[name], option[f"{name}_lower"], option[f"{name}_upper"], *labels))
            rows.append(("p_below_b_lim", option["p_below_b_lim"], np.nan, np.nan, *labels))
        return table(self.estimate.stock, self.estimate.curve, rows, ["basis", "note"])

    def shown(self) -> pd.DataFrame:
        """In thousands or millions, if the intervals do not fit the screen otherwise."""
        for divisor in _DIVISORS:
            frame = self._divided_by(divisor)
            if sum(max(len(name), frame[name].str.len().max()) + 2 for name in frame) <= WIDTH + 2:
                break
        return frame

    def _divided_by(self, divisor: int) -> pd.DataFrame:
        rows = self.with_ssb_left

        def with_intervals(name: str) -> list[str]:
            ends = map(spread, rows[f"{name}_lower"] / divisor, rows[f"{name}_upper"] / divisor)
            cells = map(with_interval, map(number, rows[name] / divisor), ends)
            return [cell.replace(" to ", "–") for cell in cells]

        return pd.DataFrame(
            {
                "Option": rows["basis"].where(rows["reached"], rows["basis"] + " *"),
                "F": list(map(number, rows["f"])),
                f"Catch{_DIVISORS[divisor].format(self.year)}": with_intervals("catch"),
                f"SSB{_DIVISORS[divisor].format(self.year_left)}": with_intervals("left"),
                "< B_lim": [
                    percent(risk).replace("under ", "<").replace("over ", ">")
                    for risk in rows["p_below_b_lim"]
                ],
            }
        )

    @property
    def footnotes(self) -> list[str]:
        """Why an option that `shown` marks cannot be had, and any other note on one."""
        noted = self.table[self.table["note"] != ""].groupby(["reached", "note"], sort=False)["basis"]
        return [f"{'' if reached else '* '}{'; '.join(bases)}: {note}." for (reached, note), bases in noted]

    @property
    def notes(self) -> Sequence[str]:
        return list(dict.fromkeys([*self.footnotes, *self.assumptions, *self.cautions]))
