"""The flags that commands share, in groups, named as the Python arguments are."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bayes_sr.cli import parsing
from bayes_sr.cli.flags import given, option, refuse
from bayes_sr.errors import InputError

Data = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table of spawners and recruits: text or Excel.")
]
Texts = list[str] | None


@dataclass(frozen=True)
class Reading:
    stock: Annotated[Texts, option("--stock", "NAME", "Use only this stock. May be repeated.")] = None
    lag: Annotated[
        int | None,
        option(
            "--lag",
            "YEARS",
            "The recruits' age, if they are listed by the year they recruit. Default: the age in "
            "the file, or 0.",
        ),
    ] = None
    spawners: Annotated[str | None, option("--spawners", "COLUMN", "The column of spawners.")] = None
    recruits: Annotated[str | None, option("--recruits", "COLUMN", "The column of recruits.")] = None
    year: Annotated[str | None, option("--year", "COLUMN", "The column of years.")] = None
    stock_column: Annotated[str | None, option("--stock-column", "COLUMN", "The column of stock names.")] = (
        None
    )
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet of an Excel workbook.")] = None
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "The decimal mark, '.' or ',', if in doubt.")
    ] = None
    encoding: Annotated[
        str | None, option("--encoding", "NAME", "The encoding of text that is not Unicode or Windows-1252.")
    ] = None
    keep_unfinished: Annotated[
        bool, option("--keep-unfinished", None, "Keep broods whose older fish have yet to return.")
    ] = False
    skip_bad: Annotated[
        bool, option("--skip-bad", None, "Leave out a stock with a faulty row, and go on.")
    ] = False

    def read(self, file: Path, **changes: Any) -> Any:
        from bayes_sr.data.stocks import read_stocks

        return read_stocks(file, **given(self) | changes)


@dataclass(frozen=True)
class AtAge:
    ages: Annotated[
        Path | None,
        option("--ages", "PATH", "At-age data: a table, or a folder of year-by-age tables or VPA files."),
    ] = None
    ages_sheet: Annotated[
        str | None, option("--ages-sheet", "NAME", "The sheet that holds the at-age data.")
    ] = None
    # These two give (first, last) or None. Annotated as tuples, Typer would expect two words.
    years: Annotated[
        Any,
        option(
            "--years", "FIRST-LAST", "The years of at-age data to average. Default: all.", parser=parsing.span
        ),
    ] = None
    fbar: Annotated[
        Any, option("--fbar", "FIRST-LAST", "The ages of mean F, such as 3-6.", parser=parsing.span)
    ] = None
    plus_group: Annotated[
        bool | None,
        option(
            "--plus-group/--no-plus-group",
            None,
            "Whether the oldest age includes all older fish. Default: yes, unless the table says not.",
        ),
    ] = None
    fill_landings: Annotated[
        bool, option("--fill-landings", None, "Treat every zero landings weight as missing.")
    ] = False
    f_at_age: Annotated[
        Path | None, option("--f-at-age", "FILE", "F by year and age, for a folder that has no such table.")
    ] = None
    age_column: Annotated[
        Texts,
        option("--age-column", "QUANTITY=NAME", "The column or file of an at-age quantity. May be repeated."),
    ] = None

    def arguments(self, reading: Reading) -> dict[str, Any]:
        """For `read_ages` and `read_age_schedules`."""
        same = {
            name: value
            for name, value in given(self).items()
            if name in ("years", "fbar", "plus_group", "fill_landings", "f_at_age")
        }
        columns = parsing.pairs(self.age_column, "--age-column", "m=M2")
        return same | {
            "columns": columns,
            "sheet": self.ages_sheet,
            "decimal": reading.decimal,
            "encoding": reading.encoding,
        }


@dataclass(frozen=True)
class Life(AtAge):
    survival: Annotated[
        list[float] | None,
        option(
            "--survival",
            "SHARE",
            "For a stock that spawns once: spawners per recruit without harvest, 1 if recruits are "
            "adult returns. Repeat it for extinction harvest rates at other values.",
        ),
    ] = None
    scale: Annotated[
        float, option("--scale", "FACTOR", "Multiply everything per recruit, to match the data's units.")
    ] = 1.0

    def by_stock(self, stocks: Sequence[str], reading: Reading) -> dict[str, Any] | None:
        """The life history of each of these stocks that has one; None if none was asked for."""
        if self.ages is None:
            flags = dict.fromkeys(given(self).keys() - {"survival", "scale"}, True)
            refuse(flags | {"scale": not self.survival and self.scale != 1}, "applies only to --ages")
            if not self.survival:
                return None
            from bayes_sr.equilibrium.life_history import Semelparous

            return dict.fromkeys(stocks, Semelparous(self.survival[0]))
        refuse({"survival": self.survival}, "and --ages are two kinds of life history. Give one")
        from bayes_sr.data.ages import read_age_schedules, read_ages

        how = self.arguments(reading)
        schedules = read_age_schedules(self.ages, stocks=list(stocks), skip_bad=len(stocks) > 1, **how)
        if len(stocks) == 1 and not schedules:
            # A lone schedule may be under another name; reference points then say that the names differ.
            everything = read_age_schedules(self.ages, **how)
            return {
                stocks[0]: everything.popitem()[1]
                if len(everything) == 1
                else read_ages(self.ages, stocks[0], **how)
            }
        unnamed = [schedule for schedule in schedules.values() if schedule.stock is None]
        if unnamed and len(stocks) > 1:
            raise InputError(
                f"{self.ages} has one age schedule and no stock column, but there are {len(stocks)} stocks. "
                "Add a stock column to it, or choose one stock with --stock."
            )
        return {stocks[0]: unnamed[0]} if unnamed else schedules


@dataclass(frozen=True)
class Model:
    curve: Annotated[
        Texts,
        option(
            "--curve",
            "NAME",
            "A curve, such as ricker, or FILE.py:NAME for your own. May be repeated. Default: "
            "beverton_holt, ricker and hockey_stick; for meta, beverton_holt.",
        ),
    ] = None
    prior: Annotated[
        Texts,
        option(
            "--prior",
            "NAME=LOW,HIGH",
            "A central 95%; or NAME=VALUE to fix a parameter; or a prior.json from meta. May be repeated.",
        ),
    ] = None
    errors: Annotated[str, option("--errors", "NAME", "lognormal (the default), gamma or student_t.")] = (
        "lognormal"
    )
    ar1: Annotated[bool, option("--ar1", None, "Estimate autocorrelation in the residuals.")] = False
    covariate: Annotated[
        Texts,
        option(
            "--covariate",
            "COLUMN",
            "A column that adds to log recruitment: by year, or for meta by stock. May be repeated.",
        ),
    ] = None
    exclude_years: Annotated[
        Texts, option("--exclude-years", "YEARS", "Spawning years to leave out, such as 1987,1990-1993.")
    ] = None

    def curves(self, default: Sequence[str] | None = None) -> list[Any]:
        from bayes_sr.curves.library import DEFAULT_CURVES, get_curves

        return get_curves([parsing.curve(text) for text in self.curve or default or DEFAULT_CURVES])

    def arguments(self) -> dict[str, Any]:
        """For the fitting functions, but for the curve and the priors."""
        years = parsing.years(self.exclude_years) if self.exclude_years else None
        return {"errors": self.errors, "ar1": self.ar1, "covariates": self.covariate, "exclude_years": years}


@dataclass(frozen=True)
class OneStockModel(Model):
    regime: Annotated[
        int | None, option("--regime", "YEAR", "The first spawning year of a new productivity regime.")
    ] = None
    spr0: Annotated[
        float | None,
        option(
            "--spr0",
            "NUMBER",
            "Unfished spawners per recruit, for a prior on steepness. Default: the life history's.",
        ),
    ] = None
    at: Annotated[
        Texts,
        option(
            "--at",
            "NAME=VALUE",
            "A covariate's value for reference points. Default: its mean. May be repeated.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"regime": self.regime, "spr0": self.spr0}

    def covariate_values(self) -> dict[str, float] | None:
        return parsing.numbers(self.at, "--at", "regime=1") or None


@dataclass(frozen=True)
class Sampler:
    seed: Annotated[int | None, option("--seed", "N", "Makes the results repeatable.")] = None
    draws: Annotated[int | None, option("--draws", "N", "Draws for each chain. Default: 1000.")] = None
    tune: Annotated[int | None, option("--tune", "N", "Tuning steps for each chain.")] = None
    chains: Annotated[int | None, option("--chains", "N", "Default: 4.")] = None
    target_accept: Annotated[
        float | None, option("--target-accept", "SHARE", "Higher means smaller steps. Default: 0.9.")
    ] = None
    retries: Annotated[
        int | None,
        option("--retries", "N", "How often a run that fails its checks is repeated, each time harder."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """With one seed for the whole command."""
        from bayes_sr.inference.sampler import choose_seed

        return given(self) | {"seed": choose_seed(self.seed)}


@dataclass(frozen=True)
class Output:
    out: Annotated[
        Path | None, option("--out", "FOLDER", "Write summary.csv, the saved fits and report.html here.")
    ] = None
    no_report: Annotated[bool, option("--no-report", None, "Skip report.html.")] = False


Recruitment = Annotated[
    str, option("--recruitment", "KIND", "Use median (the default) or mean recruitment in equilibria.")
]
Weights = Annotated[
    str,
    option(
        "--weights",
        "HOW",
        "Average curves by stacking (the default), pseudo_bma, or numbers such as 0.5,0.5.",
    ),
]
