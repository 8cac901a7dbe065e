"""The flags that give a life history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import bayes_sr as bsr
from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Arguments, caution_if, flag, given, refuse, switch
from bayes_sr.cli.options import Reading, Texts
from bayes_sr.errors import unknown

if TYPE_CHECKING:
    import pandas as pd

    from bayes_sr.data.ages.sources import AgeOptions
    from bayes_sr.equilibrium.life_history import LifeHistory


@dataclass(frozen=True)
class AtAge:
    HEADING: ClassVar = "Life history"
    ages: Path | None = flag(
        "PATH",
        "The life history: a table by age, a folder of year-by-age tables or VPA files, or growth in a TOML "
        "file.",
    )
    ages_sheet: str | None = flag("NAME", "The sheet that holds the at-age data.")
    # These two give (first, last) or None. Annotated as tuples, Typer would expect two words.
    years: Any = flag(
        "FIRST-LAST",
        "The years of at-age data to average, or all. Default: the last ten for fit, advice and "
        "project; otherwise "
        "all.",
        parser=parsing.biology_years,
    )
    selectivity_years: Any = flag(
        "FIRST-LAST",
        "The years of selectivity and discarding. Default: those of --years.",
        parser=parsing.span,
    )
    yield_as: str | None = flag("KIND", "What MSY maximises: landings (the default), or the whole catch.")
    fbar: Any = flag("FIRST-LAST", "The ages of mean F, such as 3-6.", parser=parsing.span)
    plus_group: bool | None = switch(
        "Whether the oldest age includes all older fish. Default: yes, unless the table says not.", None
    )
    fill_landings: bool = switch("Treat every zero landings weight as missing.")
    sex_ratio: float | None = flag("SHARE", "The share of females, if spawners are female biomass.")
    m: float | None = flag("RATE", "Natural mortality at every age, in place of a column or file.")
    ages_where: Texts = flag("COLUMN=VALUE", "Use only these rows of the at-age table. May be repeated.")
    f_at_age: Path | None = flag("FILE", "F by year and age, for a folder that has no such table.")
    age_column: Texts = flag("QUANTITY=NAME", "The column or file of an at-age quantity. May be repeated.")

    def arguments(self, reading: Reading) -> "AgeOptions":
        columns = parsing.pairs(self.age_column, "--age-column", "m=M2")
        return {
            "years": self.years, "fbar": self.fbar, "plus_group": self.plus_group, "f_at_age": self.f_at_age,
            "fill_landings": self.fill_landings, "columns": columns, "sex_ratio": self.sex_ratio,
            "sheet": self.ages_sheet, "decimal": reading.decimal, "encoding": reading.encoding,
            "selectivity_years": self.selectivity_years, "yield_as": self.yield_as or "landings",
            "m": self.m, "missing": reading.missing,
            "where": parsing.row_filter(self.ages_where, "--ages-where"),
        }  # fmt: skip


@dataclass(frozen=True)
class Life(AtAge):
    survival: list[float] | None = flag(
        "SHARE",
        "For a stock that spawns once: spawners per recruit without harvest, 1 if recruits are adult "
        "returns. Repeat it for extinction harvest rates at other values.",
    )
    scale: float = flag("FACTOR", "Multiply everything per recruit, to match the data's units.", 1.0)
    uncertain: Texts = flag(
        "NAME=LOW,HIGH",
        "A central 95% for a multiplier on m or weight, or a shift in years of maturity or selectivity, "
        "such as m=0.7,1.4. May be repeated.",
    )
    spr: list[float] | None = flag(
        "PERCENT", "Also find the F that leaves this % of spawners per recruit. May be repeated."
    )
    biomass: list[float] | None = flag("PERCENT", "The same for a % of unfished spawners.")

    def by_stock(
        self, stocks: Sequence[str], reading: Reading, years: str = "all"
    ) -> "Mapping[str, LifeHistory] | None":
        """The life history of each stock that has one, from `years` unless others were chosen."""
        from bayes_sr.data.ages.doubt import MULTIPLIERS, SHIFTS
        from bayes_sr.data.ages.read_ages import schedules_for

        if self.ages is not None:
            refuse({"survival": self.survival}, "and --ages are two kinds of life history. Give one")
            doubt = parsing.numbers(self.uncertain, "--uncertain", "m=0.7,1.4")
            if strange := [name for name in doubt if name not in (*MULTIPLIERS, *SHIFTS)]:
                raise unknown("quantity for --uncertain", strange[0], (*MULTIPLIERS, *SHIFTS))
            found = schedules_for(
                self.ages, stocks, {**self.arguments(reading), "years": self.years or years}
            )
            return {name: one.uncertain(**doubt) if doubt else one for name, one in found.items()}
        refuse(
            dict.fromkeys(self.shares, not self.survival), "needs reference points. Add --ages or --survival"
        )
        flags = dict.fromkeys(given(self).keys() - {"survival", "scale", *self.shares}, True)
        if self.years == "all":
            del flags["years"]
            caution_if(True, "years", "there is no life history by year")
        refuse(flags | {"scale": not self.survival and self.scale != 1}, "applies only to --ages")
        return dict.fromkeys(stocks, bsr.Semelparous(self.survival[0])) if self.survival else None

    def for_table(self, data: "pd.DataFrame", file: Path) -> "Life":
        """An assessment's own file brings its life history, and recruits by run year are adult returns."""
        from bayes_sr.data.collection import has_life_history

        if self.ages is not None or self.survival:
            return self
        if has_life_history(data):
            return replace(self, ages=file)
        return self if "recruits" in data else replace(self, survival=[1.0])

    def recruitment(self, asked: str | None) -> str:
        return asked or ("long_run" if self.ages else "median")

    @property
    def shares(self) -> Arguments:
        return {name: value for name, value in given(self).items() if name in ("spr", "biomass")}

    @property
    def further_survivals(self) -> list[float]:
        """Every survival, in the data's units, if more than one was given."""
        return [value * self.scale for value in self.survival] if self.survival and self.survival[1:] else []
