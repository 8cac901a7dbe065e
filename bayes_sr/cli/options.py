"""The flags that commands share, in groups, named as the Python arguments are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias

import typer

import bayes_sr as bsr
from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Arguments, flag, given, refuse, switch
from bayes_sr.errors import InputError, unknown
from bayes_sr.messages import say

if TYPE_CHECKING:
    import pandas as pd

    from bayes_sr.curves.curve import Curve
    from bayes_sr.data.ages.read_ages import AgeOptions
    from bayes_sr.equilibrium.life_history import LifeHistory
    from bayes_sr.models.pooled_prior import PooledPrior
    from bayes_sr.models.priors import PriorsLike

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
    encoding: str | None = flag("NAME", "The encoding of text that is not Unicode or Windows-1252.")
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

        data = (
            by_run()
            if own.keys() - {"spawners_cv"}
            else either_table(lambda: reading.read(file, skip_bad), by_run)
        )
        return data, own if "recruits" in data else {}


def stocks_of(data: "pd.DataFrame") -> list[str]:
    """Every stock's name, faulty or not."""
    return sorted({*data["stock"], *data.attrs.get("skipped", {})})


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
        flags = dict.fromkeys(
            given(self).keys() - {"survival", "scale", *self.shares, *["years"] * (self.years == "all")}, True
        )
        refuse(flags | {"scale": not self.survival and self.scale != 1}, "applies only to --ages")
        return dict.fromkeys(stocks, bsr.Semelparous(self.survival[0])) if self.survival else None

    def for_table(self, data: "pd.DataFrame", file: Path) -> "Life":
        """An assessment's own file brings its life history, and recruits by run year are adult returns."""
        if self.ages is not None or self.survival:
            return self
        if data.attrs.get("has_ages"):
            return replace(self, ages=file)
        return self if "recruits" in data else replace(self, survival=[1.0])

    @property
    def shares(self) -> Arguments:
        return {name: value for name, value in given(self).items() if name in ("spr", "biomass")}

    @property
    def further_survivals(self) -> list[float]:
        """Every survival, in the data's units, if more than one was given."""
        return [value * self.scale for value in self.survival] if self.survival and self.survival[1:] else []


@dataclass(frozen=True)
class Model:
    HEADING: ClassVar = "The model"
    curve: Texts = flag(
        "NAME",
        "A curve, such as ricker, or FILE.py:NAME for your own. May be repeated. Default: beverton_holt, "
        "ricker and hockey_stick, or that of a saved prior; for meta, beverton_holt.",
    )
    prior: Texts = flag(
        "NAME=LOW,HIGH",
        "A central 95%; or NAME=VALUE to fix a parameter; or a prior.json from meta. May be repeated.",
    )
    errors: str = flag("NAME", "lognormal (the default), gamma or student_t.", "lognormal")
    ar1: bool | None = switch(
        "Estimate autocorrelation in the residuals. Default: yes for fit, advice and project, if the "
        "errors are "
        "lognormal and there is no drift.",
        None,
    )
    covariate: Texts = flag(
        "COLUMN", "A column that adds to log recruitment: by year, or for meta by stock. May be repeated."
    )
    exclude_years: Texts = flag("YEARS", "Spawning years to leave out, such as 1987,1990-1993.")

    def curves(self, default: Sequence[str] | None = None) -> "list[Curve]":
        from bayes_sr.curves.library import DEFAULT_CURVES, get_curves

        usual = [self.pooled.curve] if self.pooled else default or DEFAULT_CURVES
        return get_curves([parsing.curve(text) for text in self.curve or usual])

    @property
    def pooled(self) -> "PooledPrior | None":
        from bayes_sr.models.pooled_prior import PooledPrior

        priors = parsing.priors(self.prior)
        return priors if isinstance(priors, PooledPrior) else None

    @property
    def error_model(self) -> str:
        """A saved prior brings its own, in place of the default."""
        return self.pooled.errors if self.pooled and self.errors == "lognormal" else self.errors

    def arguments(self) -> Arguments:
        """For the fitting functions, but for the curve and the priors."""
        years = parsing.years(self.exclude_years) if self.exclude_years else None
        return {
            "errors": self.error_model,
            "ar1": bool(self.ar1),
            "covariates": self.covariate,
            "exclude_years": years,
        }


@dataclass(frozen=True)
class OneStockModel(Model):
    regime: list[int] | None = flag(
        "YEAR", "The first spawning year of a new productivity regime. May be repeated."
    )
    spr0: float | None = flag(
        "NUMBER", "Unfished spawners per recruit, for a prior on steepness. Default: the life history's."
    )
    at: Texts = flag(
        "NAME=VALUE",
        "A covariate's value for reference points. Default: its mean, or the last regime (regime=0 is the "
        "first). May be repeated.",
    )

    def arguments(self) -> Arguments:
        return super().arguments() | {"regime": self.regime, "spr0": self.spr0}

    def point_options(self, life: Life, recruitment: str) -> Arguments:
        """For `reference_points`."""
        if life.ages is None and not life.survival and (self.at or recruitment != "median"):
            raise InputError("--at and --recruitment apply to reference points. Add --ages or --survival.")
        at = parsing.numbers(self.at, "--at", "regime=1") or None
        return {"recruitment": recruitment, "covariates": at, "scale": life.scale, **life.shares}


@dataclass(frozen=True)
class SampledModel(OneStockModel):
    drift: bool = switch("Let productivity follow a random walk through the years.")
    productivity: Any = flag(
        "YEARS",
        "With --drift: recent (the default: the last five fitted years), mean, or FIRST-LAST.",
        parser=parsing.productivity,
    )

    size: str | None = flag(
        "NUMBER",
        "With a saved prior: this stock's habitat size, or its column. Default: the column that was pooled.",
    )

    def priors(self) -> "PriorsLike":
        if self.size is None:
            return parsing.priors(self.prior)
        if not (pooled := self.pooled) or not pooled.per_size:
            raise InputError("--size applies only to a --prior FILE from a meta-analysis with --size.")
        size = parsing.number_or_name(self.size)
        return (
            replace(pooled, per_size=(size, pooled.per_size[1]))
            if isinstance(size, str)
            else pooled.for_size(size)
        )

    def analysis(self, life: Life, recruitment: str) -> Arguments:
        """For `assess` and `fit_each`."""
        options = self.point_options(life, recruitment)
        chosen = {
            "curves": self.curves(),
            "priors": self.priors(),
            "at": options.pop("covariates"),
        }
        ar1 = self.error_model == "lognormal" and not self.drift if self.ar1 is None else self.ar1
        return (
            chosen
            | self.arguments()
            | options
            | {"ar1": ar1, "drift": self.drift, "productivity": self.productivity}
        )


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

    def arguments(self) -> Arguments:
        """For `status`."""
        return {name.removeprefix("current_").removeprefix("status_"): v for name, v in given(self).items()}


@dataclass(frozen=True)
class WithLimit:
    HEADING: ClassVar = "Limits and simulation"
    b_lim: str | None = flag(
        "RULE", "auto (the default: by the type of stock), breakpoint, lowest, or an SSB."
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
        say(f"Sampling with seed {seed}.")
        return given(self) | {"seed": seed}


@dataclass(frozen=True)
class Output:
    HEADING: ClassVar = "Output"
    out: Path | None = flag("FOLDER", "Write summary.csv, the saved fits and report.html here.")
    no_report: bool = switch("Skip report.html, and its figures and tables.")
    verbose: bool = switch("Print every table, note and caution, and not just the answer.")

    def prepare(self) -> None:
        """Check the folder before the work, not after it."""
        from bayes_sr.workflows.stores import output_folder

        if self.out is not None:
            output_folder(self.out)


RECRUITMENT = flag("KIND", "Use median (the default) or mean recruitment in equilibria.", "median")
WEIGHTS = flag(
    "HOW",
    "Average curves by evidence (the default), stacking, pseudo_bma, or numbers such as 0.5,0.5.",
    "evidence",
)
