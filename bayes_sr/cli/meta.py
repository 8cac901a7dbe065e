"""`bayes-sr meta`: pool many stocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.flags import Arguments, caution_if, flag, refuse, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import Model
from bayes_sr.cli.options import RECRUITMENT, Counts, Data, Output, Reading, Sampler, Texts
from bayes_sr.errors import InputError
from bayes_sr.findings import NO_EFFECT
from bayes_sr.messages import announce, hushed

if TYPE_CHECKING:
    from bayes_sr.equilibrium.life_history import LifeHistory
    from bayes_sr.results.estimate import Estimate
    from bayes_sr.results.meta_average import MetaAverage
    from bayes_sr.results.meta_fit import MetaFit
    from bayes_sr.results.result import Result


@dataclass(frozen=True)
class Pooling:
    HEADING: ClassVar = "Pooling"
    group: Texts = flag("COLUMN", "A column of groups. Repeat it for nested groups, widest first.")
    pooling: Texts = flag(
        "NAME=WAY",
        "How alpha, k, sigma, rho or a yearly covariate's effect varies among stocks: own, all, group or "
        "shared. May be repeated.",
    )
    shared_years: bool | None = switch(
        "Whether a group's stocks share an effect of each year. Default: yes with a yearly covariate.", None
    )
    drift: bool = switch("Make the year effects a random walk: a shared trend in productivity.")
    size: str | None = flag(
        "COLUMN", "Habitat size, by which k is pooled. --prior size_exponent=0.4,1.2 frees its power."
    )
    capacity_covariate: Texts = flag(
        "COLUMN", "A value for each stock, such as latitude, that acts on k. May be repeated."
    )
    correlated: bool = switch("Let k per unit of size be correlated with alpha.")
    spr0: str | None = flag(
        "COLUMN", "Unfished spawners per recruit, so that alpha times SPR0 is pooled. Default: from --ages."
    )
    stock_table: Path | None = flag("FILE", "Further columns, with one row for each stock.")
    outliers: str = flag(
        "CHOICE",
        "For stocks whose slope is over 100 times from the rest: stop (the default), drop or keep.",
        "stop",
    )

    def arguments(self) -> Arguments:
        own = {name: value for name, value in vars(self).items() if name != "stock_table"}
        own["capacity_covariates"] = own.pop("capacity_covariate")
        return own | {"pooling": parsing.pairs(self.pooling, "--pooling", "rho=shared")}


@dataclass(frozen=True)
class Answers:
    HEADING: ClassVar = "Reference points, and a stock with no data"
    recruitment: str | None = flag("KIND", RECRUITMENT.metadata["help"])
    at: Texts = flag(
        "NAME=VALUE", "A yearly covariate's value. Default: each stock's own mean. May be repeated."
    )
    productivity: Any = flag(
        "YEARS", "With --drift: recent (the default), mean, or FIRST-LAST.", parser=parsing.productivity
    )
    weights: str = flag(
        "HOW",
        "Average each stock's curves by pseudo_bma (the default), stacking, or numbers such as 0.5,0.5.",
        "pseudo_bma",
    )
    new_size: list[float] | None = flag(
        "NUMBER",
        "Also give reference points for a stock of this habitat size that has no data. May be repeated.",
    )
    new_group: Texts = flag("NAME", "That stock's group. Repeat it for nested groups, widest first.")
    new_at: Texts = flag(
        "NAME=VALUE", "That stock's value of a covariate, such as latitude. May be repeated."
    )

    def new_covariates(self) -> Arguments:
        return parsing.numbers(self.new_at, "--new-at", "latitude=63")

    def conditions(self) -> Arguments:
        """For `reference_points`."""
        at = parsing.numbers(self.at, "--at", "sst=1.5")
        return {"recruitment": self.recruitment, "covariates": at, "productivity": self.productivity}


def meta(
    file: Data,
    model: Model,
    pooling: Pooling,
    life: Life,
    answers: Answers,
    output: Output,
    reading: Reading,
    counts: Counts,
    sampler: Sampler,
) -> None:
    """Pool many stocks, for climate effects, shared years, reference points and a new stock's priors."""
    from bayes_sr.cli.output import conclude
    from bayes_sr.data.stocks.traits import add_traits
    from bayes_sr.models.given_priors import priors_for, sharing_findings
    from bayes_sr.workflows.steps.pooled_curves import NO_SCORES

    console.hold(output.verbose)
    data, of_counts = counts.read(reading, file)
    if pooling.stock_table:
        needed = [
            *(pooling.group or ()),
            *(model.covariate or ()),
            *(pooling.capacity_covariate or ()),
            *filter(None, (pooling.size, pooling.spr0)),
        ]
        data = add_traits(data, pooling.stock_table, needed, skip_bad=reading.skip_bad)
    lives = life.by_stock(sorted(set(data["stock"])), reading)
    answers = replace(answers, recruitment=life.recruitment(answers.recruitment))
    curves = model.curves(["beverton_holt"])
    priors = parsing.priors(model.prior)
    announce(sharing_findings(priors, curves))
    _check_flags(model, pooling, life, answers, len(curves))
    has_scores = "recruits" in data and not of_counts
    if len(curves) > 1 and not has_scores and isinstance(parsing.weights(answers.weights), str):
        raise InputError(NO_SCORES)
    output.prepare()

    how = pooling.arguments() | model.arguments() | of_counts
    if pooling.spr0 is None and life.ages and lives is not None:
        how |= {"ages": lives, "scale": life.scale}
    how |= sampler.arguments()
    with hushed():
        fits = [
            bsr.fit_hierarchical(data, curve, priors_for(curve, priors, curves), **how) for curve in curves
        ]
        averaged = bsr.average(fits, parsing.weights(answers.weights)) if len(fits) > 1 else None
        results: list[Result] = list(fits)
        if averaged and has_scores:
            results.append(averaged.comparison or bsr.compare(fits, method="pseudo_bma"))
        if averaged:
            results.append(averaged)
        if lives:
            options = answers.conditions() | life.shares | {"scale": life.scale, "seed": how["seed"]}
            results += _for_management(fits, averaged, lives, options)
        for size in answers.new_size or ():
            results += _new_stock(fits, averaged, size, life, answers)
        if output.out:
            for fit in fits:
                _write_lessons(fit, output.out)
    conclude(output, results)


def _check_flags(model: Model, pooling: Pooling, life: Life, answers: Answers, curves: int) -> None:
    """Before the work, not after it."""
    from bayes_sr.models.conditions import Conditions
    from bayes_sr.models.error_models import get_errors

    Conditions.of(**answers.conditions())
    Conditions.of(answers.new_covariates())
    get_errors(model.errors or "lognormal", bool(model.ar1)).log_factor(
        life.recruitment(answers.recruitment), 1.0
    )
    if life.ages is None and not life.survival:
        refuse(
            {"at": answers.at, "productivity": answers.productivity},
            "applies to reference points. Add --ages or --survival",
        )
        caution_if(answers.recruitment != "median", "recruitment", "it needs --ages or --survival")
    if not pooling.drift:
        refuse({"productivity": answers.productivity}, "applies only to --drift")
    if not answers.new_size:
        refuse({"new_group": answers.new_group, "new_at": answers.new_at}, "applies only to --new-size")
    if not pooling.size or not life.survival or pooling.spr0:
        refuse({"new_size": answers.new_size}, "needs --size and --survival, and no --spr0")
    caution_if(curves == 1 and answers.weights != "pseudo_bma", "weights", "there is only one curve")
    if life.further_survivals:
        meaning = "A second --survival has no effect: a meta-analysis's reference points take only the first."
        announce([NO_EFFECT.finding(meaning, fix="Run it again for each of the others.")])


def _for_management(
    fits: Sequence["MetaFit"],
    averaged: "MetaAverage | None",
    lives: Mapping[str, "LifeHistory"],
    options: Arguments,
) -> list["Result"]:
    """Each curve's reference points; and from the last, any status and mixed-stock fishery."""
    from bayes_sr.equilibrium.many_points import latest_of_each

    points = [bsr.reference_points(fit, lives, **options) for fit in fits]
    if averaged:
        points.append(bsr.reference_points(averaged, lives, **options))
    results: list[Result] = list(points)
    if status := latest_of_each(points[-1]):
        results.append(status)
    if all(own.pressure == "u" for own in points[-1]):
        results.append(bsr.mixed_stock(points[-1]))
    return results


def _new_stock(
    fits: Sequence["MetaFit"], averaged: "MetaAverage | None", size: float, life: Life, answers: Answers
) -> list["Result"]:
    group = answers.new_group
    name = f"New stock with {fits[0].pool.size_column} = {size:.10g}"
    if group:
        name += f" in {' / '.join(group)}"
    at = answers.conditions()["covariates"] | answers.new_covariates()
    known = group[0] if group and len(group) == 1 else group
    estimates: list[Estimate] = [fit.new_stock(known, size=size, covariates=at, name=name) for fit in fits]
    if averaged:
        estimates.append(bsr.average(estimates, averaged.mean_weights))
    assert life.survival is not None
    options = life.shares | {"recruitment": answers.recruitment, "scale": life.scale}
    return [
        *estimates,
        *(bsr.reference_points(one, bsr.Semelparous(life.survival[0]), **options) for one in estimates),
    ]


def _write_lessons(fit: "MetaFit", folder: Path) -> None:
    """Each stock's shrinkage, and priors for a new stock of no known group and of each group."""
    from bayes_sr.data.output import safe_name
    from bayes_sr.workflows.results_folder import write_table

    curve = safe_name(fit.curve)
    write_table(fit.shrinkage(), folder / f"shrinkage+{curve}.csv")
    (folder / "priors").mkdir(exist_ok=True)
    fit.predictive().save(folder / "priors" / f"{curve}.json")
    for paths, _ in fit.pool.levels():
        for path in paths:
            fit.predictive(path).save(folder / "priors" / f"{curve}+{safe_name(' / '.join(path))}.json")
