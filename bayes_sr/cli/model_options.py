"""The flags that choose the curves, the priors and the terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Arguments, flag, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.options import Texts
from bayes_sr.errors import InputError

if TYPE_CHECKING:
    from bayes_sr.curves.curve import Curve
    from bayes_sr.models.options import ModelOptions
    from bayes_sr.models.pooled_prior import PooledPrior
    from bayes_sr.models.priors import PriorsLike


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
        "A central 95%; or NAME=uniform:LOW,HIGH; or NAME=VALUE to fix a parameter; or a prior.json from "
        "meta. CURVE.NAME is for one curve. May be repeated.",
    )
    errors: str | None = flag(
        "NAME", "lognormal, gamma or student_t. Default: lognormal, or a saved prior's."
    )
    ar1: bool | None = switch(
        "Estimate autocorrelation in the residuals. Default: yes for fit, advice and project, if the "
        "errors are lognormal.",
        None,
    )
    covariate: Texts = flag(
        "COLUMN",
        "A column that adds to log recruitment: by year, or for meta also by stock. May be repeated.",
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

    def arguments(self) -> Arguments:
        """For the fitting functions, but for the curve and the priors."""
        years = parsing.years(self.exclude_years) if self.exclude_years else None
        return {
            "errors": self.errors,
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

    def options(self, priors: "PriorsLike") -> "ModelOptions":
        from bayes_sr.models.options import ModelOptions

        how = self.arguments()
        del how["exclude_years"]
        return ModelOptions(priors=priors, **how)

    def point_options(self, life: Life, recruitment: str | None) -> Arguments:
        """For `reference_points`."""
        if life.ages is None and not life.survival and (self.at or recruitment not in (None, "median")):
            raise InputError("--at and --recruitment apply to reference points. Add --ages or --survival.")
        at = parsing.numbers(self.at, "--at", "regime=1") or None
        return {
            "recruitment": life.recruitment(recruitment),
            "covariates": at,
            "scale": life.scale,
            **life.shares,
        }


@dataclass(frozen=True)
class SampledModel(OneStockModel):
    drift: bool = switch("Let productivity follow a random walk through the years.")
    recent: bool | None = switch(
        "Also give the answer at the last five years' productivity. Default: yes for one stock with 20 years "
        "or more, under the default model.",
        None,
    )
    productivity: Any = flag(
        "YEARS",
        "With --drift or --regime: recent (the default: the last five fitted years), mean, or FIRST-LAST.",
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
        if isinstance(size, str):
            return replace(pooled, per_size=(size, pooled.per_size[1]))
        return pooled.for_size(size)

    def analysis(self, life: Life, recruitment: str | None, dated: bool) -> Arguments:
        """For `assess` and `fit_each`. `dated` says whether the table has years."""
        options = self.point_options(life, recruitment)
        options["at"] = options.pop("covariates")
        model = {"curves": self.curves(), "priors": self.priors(), "ar1": self.ar1, "drift": self.drift}
        how: Arguments = self.arguments() | model | options
        how |= {"productivity": self.productivity, "recent": self.recent}
        # A batch gets the same default as one stock does.
        if self.ar1 is None and not (dated or self.drift or self.recent):
            return how | {"ar1": False}
        chosen = replace(self.options(how["priors"]), ar1=self.ar1, drift=self.drift, recruitment=recruitment)
        first, *_ = chosen.specs(how["curves"])
        return how | {"ar1": first.residuals.autocorrelated}
