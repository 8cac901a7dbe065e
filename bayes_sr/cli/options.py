"""The flags that commands share, in groups, named as the Python arguments are."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias

import typer

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.flags import Arguments, flag, given, refuse, switch
from bayes_sr.messages import say

if TYPE_CHECKING:
    import pandas as pd


Data = Annotated[
    Path, typer.Argument(metavar="FILE", help="Spawners and recruits: text, Excel, R data or a Report.sso.")
]
Texts: TypeAlias = list[str] | None


@dataclass(frozen=True)
class Reading:
    HEADING: ClassVar = "Reading the file"
    stock: Texts = flag("NAME", "Use only this stock. May be repeated.")
    lag: int | None = flag(
        "YEARS",
        "The recruits' age, if they are listed by the year they recruit. Default: the age in the file, or 0.",
    )
    spawners: str | None = flag("COLUMN", "The column of spawners.")
    recruits: str | None = flag("COLUMN", "The column of recruits, or sum to add up a brood table's ages.")
    year: str | None = flag("COLUMN", "The column of years.")
    stock_column: Texts = flag(
        "COLUMN", "The column of stock names. Repeat it if several name the stock together."
    )
    sheet: str | None = flag(
        "NAME", "The sheet of a workbook or the data frame in R data, or all to read each as a stock."
    )
    decimal: str | None = flag("MARK", "The decimal mark, '.' or ',', if in doubt.")
    encoding: str | None = flag("NAME", "The encoding of text that is not Unicode, if the guess is wrong.")
    keep_unfinished: bool = switch("Keep broods whose older fish have yet to return.")
    skip_bad: bool = switch("Leave out a stock with a faulty row, and go on.")
    missing: Texts = flag("CODE", "A code for a missing value, such as -9. May be repeated.")
    where: Texts = flag("COLUMN=VALUE", "Use only the rows with this value. May be repeated.")
    units: Texts = flag(
        "QUANTITY=UNIT",
        "The unit of spawners, recruits or catch, such as spawners=t, if the header has none. May be "
        "repeated.",
    )

    def arguments(self) -> Arguments:
        parsed = {
            "where": parsing.row_filter(self.where, "--where"),
            "units": parsing.pairs(self.units, "--units", "spawners=t"),
        }
        return {name: parsed.get(name, value) for name, value in given(self).items()}

    def read(self, file: Path, skip_bad: bool = False) -> "pd.DataFrame":
        return bsr.read_stocks(file, **replace(self, skip_bad=self.skip_bad or skip_bad).arguments())


@dataclass(frozen=True)
class Counts:
    HEADING: ClassVar = "Error in spawners, and salmon by run year"
    spawners_cv: str | None = flag(
        "CV",
        "The error in spawners: a CV, a column, or interval for the table's own Low and High. A table by "
        "run year needs it, unless it has a column of CVs.",
    )
    harvest: str | None = flag("COLUMN", "By run year: the column of harvest.")
    harvest_cv: str | None = flag("CV", "By run year: its CV, or a column of them.")
    age_samples: Path | None = flag("FILE", "By run year: a second table, with the ages of each year's run.")
    age_ess: str | None = flag("N", "By run year: what an age sample is worth, or a column. Default: 100.")
    return_age: int | None = flag("AGE", "By run year: the one age at which all fish return.")

    def read(self, reading: Reading, file: Path, skip_bad: bool = False) -> "tuple[pd.DataFrame, Arguments]":
        """A table of either kind, and what is left of these flags for the fit."""
        from bayes_sr.data.runs.read_runs import either_table

        own: Arguments = {
            n: parsing.number_or_name(v) if n.endswith(("cv", "ess")) else v for n, v in given(self).items()
        }

        def by_run() -> "pd.DataFrame":
            by_brood = given(reading).keys() & {"lag", "recruits", "keep_unfinished", "skip_bad"}
            refuse(dict.fromkeys(by_brood, True), "does not apply to a table by run year")
            return bsr.read_runs(file, **reading.arguments(), **own)

        if own.keys() - {"spawners_cv"}:
            data = by_run()
        else:
            data = either_table(lambda: reading.read(file, skip_bad), by_run)
        return data, own if "recruits" in data else {}


def stocks_of(data: "pd.DataFrame") -> list[str]:
    """Every stock's name, faulty or not."""
    from bayes_sr.data.collection import skipped_in

    return sorted({*data["stock"], *skipped_in(data)})


@dataclass(frozen=True)
class Current:
    HEADING: ClassVar = "Status"
    current_spawners: float | None = flag(
        "SSB", "Spawners now. Default: the file's latest, if it has F by year."
    )
    current_spawners_cv: float | None = flag("CV", "Their CV. Default: from the file's Low and High.")
    current_f: float | None = flag("F", "Mean F, or the harvest rate, now. Default: the file's latest.")
    current_f_cv: float | None = flag("CV", "Its CV. Default: from the file's Low and High.")
    status_year: int | None = flag("YEAR", "Take them from this year of the file, not the latest.")
    threshold: float | None = flag("SHARE", "Overfished means below this share of S_MSY. Default: 1.")
    f_proxy: str | None = flag("NAME", "Judge F against this in place of F_MSY: f_spr40, f_b40 or f_01.")
    s_proxy: float | None = flag("SHARE", "Judge spawners against this share of the unfished, such as 0.4.")

    def arguments(self) -> Arguments:
        """For `status`."""
        return {name.removeprefix("current_").removeprefix("status_"): v for name, v in given(self).items()}


@dataclass(frozen=True)
class ComingYears:
    HEADING: ClassVar = "The coming years"
    biology_years: Any = flag(
        "YEARS", "Their biology and selectivity: a number of last years, or 2019-2023. Default: 3.",
        parser=parsing.count_or_span,
    )  # fmt: skip
    recruitment_years: Any = flag(
        "YEARS", "Resample these years' recruits in place of the curve: 10, or 2015-2024.",
        parser=parsing.count_or_span,
    )  # fmt: skip


@dataclass(frozen=True)
class WithLimit:
    HEADING: ClassVar = "Limits and simulation"
    b_lim: str | None = flag(
        "RULE",
        "auto (the default: the breakpoint if it is well known, or else empirical), empirical, "
        "breakpoint, lowest, stock_type, adopted (the file's own), or an SSB.",
    )

    def arguments(self) -> Arguments:
        return given(self) | ({"b_lim": parsing.b_lim(self.b_lim)} if self.b_lim else {})


@dataclass(frozen=True)
class Sampler:
    HEADING: ClassVar = "Sampling"
    seed: int | None = flag("N", "Makes the results repeatable.")
    draws: int | None = flag("N", "Draws for each chain. Default: 1000.")
    tune: int | None = flag("N", "Tuning steps for each chain.")
    chains: int | None = flag("N", "Default: 4.")
    target_accept: float | None = flag("SHARE", "Higher means smaller steps. Default: 0.9.")
    retries: int | None = flag("N", "How often a run that fails its checks is repeated, each time harder.")

    def arguments(self) -> Arguments:
        """With one seed for the whole command, which is said."""
        from bayes_sr.sampling.settings import choose_seed

        seed = choose_seed(self.seed)
        console.options["seed"] = seed
        say(f"Sampling with seed {seed}.")
        return given(self) | {"seed": seed}


@dataclass(frozen=True)
class Output:
    HEADING: ClassVar = "Output"
    out: Path | None = flag("FOLDER", "Write the tables, the fits, report.html and analysis.toml here.")
    no_report: bool = switch("Skip report.html, and its figures and tables.")
    verbose: bool = switch("Print every table, note and caution, and not just the answer.")

    def prepare(self) -> None:
        """Check the folder before the work, not after it."""
        from bayes_sr.workflows.results_folder import output_folder

        if self.out is not None:
            output_folder(self.out)


RECRUITMENT = flag(
    "KIND", "That of equilibria: long_run (the default for a life history by age), median or mean."
)
WEIGHTS = flag(
    "HOW",
    "Average curves by evidence (the default), stacking, pseudo_bma, or numbers such as 0.5,0.5.",
    "evidence",
)
