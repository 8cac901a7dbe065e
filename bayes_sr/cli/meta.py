"""`bayes-sr meta`: pool many stocks."""

from pathlib import Path
from typing import TYPE_CHECKING

import bayes_sr as bsr
from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Arguments, caution_if, flag, switch
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import Model
from bayes_sr.cli.options import RECRUITMENT, Data, Output, Reading, Sampler, Texts
from bayes_sr.findings import Finding
from bayes_sr.messages import announce, hushed

if TYPE_CHECKING:
    from bayes_sr.results.meta_fit import MetaFit


def meta(
    file: Data,
    model: Model,
    life: Life,
    output: Output,
    reading: Reading,
    sampler: Sampler,
    group: Texts = flag("COLUMN", "A column of groups. Repeat it for nested groups, widest first."),
    size: str | None = flag("COLUMN", "Habitat size. With it, k per unit of size is pooled."),
    correlated: bool = switch("Let k per unit of size be correlated with alpha."),
    spr0: str | None = flag(
        "COLUMN", "Unfished spawners per recruit, so that alpha times SPR0 is pooled. Default: from --ages."
    ),
    stock_table: Path | None = flag("FILE", "Further columns, with one row for each stock."),
    outliers: str = flag(
        "CHOICE",
        "For stocks whose slope is over 100 times from the rest: stop (the default), drop or keep.",
        "stop",
    ),
    recruitment: str = RECRUITMENT,
) -> None:
    """Pool the slope and the scatter of many stocks, and make priors for a new one."""
    from bayes_sr.cli.output import finish, show_findings, write
    from bayes_sr.data.stocks.traits import add_traits
    from bayes_sr.models.conditions import Conditions
    from bayes_sr.models.error_models import get_errors
    from bayes_sr.models.given_priors import priors_for, sharing_findings
    from bayes_sr.report.terminal import show_meta

    data = reading.read(file)
    if stock_table:
        needed = [*(group or ()), *(model.covariate or ()), *filter(None, (size, spr0))]
        data = add_traits(data, stock_table, needed, skip_bad=reading.skip_bad)
    lives = life.by_stock(sorted(set(data["stock"])), reading)
    output.prepare()
    Conditions.of(recruitment=recruitment)
    get_errors(model.errors or "lognormal", bool(model.ar1)).log_factor(recruitment, 1.0)
    curves = model.curves(["beverton_holt"])
    priors = parsing.priors(model.prior)
    announce(sharing_findings(priors, curves))
    caution_if(not lives and recruitment != "median", "recruitment", "it needs --ages or --survival")
    if life.further_survivals:
        meaning = "A second --survival has no effect: a meta-analysis's reference points take only the first."
        announce([Finding("no_effect", "caution", meaning, fix="Run it again for each of the others.")])
    how: Arguments = {
        "group": group,
        "size": size,
        "correlated": correlated,
        "spr0": spr0,
        "outliers": outliers,
    }
    if spr0 is None and life.ages and lives is not None:
        how |= {"ages": lives, "scale": life.scale}
    how |= model.arguments() | sampler.arguments()
    with hushed():
        fits = [
            bsr.fit_hierarchical(data, curve, priors_for(curve, priors, curves), **how) for curve in curves
        ]
        points = [
            bsr.reference_points(
                fit, lives, recruitment=recruitment, scale=life.scale, seed=how["seed"], **life.shares
            )
            for fit in fits
            if lives
        ]
        for fit in fits:
            if output.out:
                _write_lessons(fit, output.out)
    show_meta(fits, points)
    show_findings([*fits, *points])
    write(output, [*fits, *points])
    finish(output, [*fits, *points])


def _write_lessons(fit: "MetaFit", folder: Path) -> None:
    """Each stock's shrinkage, and priors for a new stock of no known group and of each group."""
    from bayes_sr.data.output import safe_name, write_csv

    curve = safe_name(fit.curve)
    write_csv(fit.shrinkage(), folder / f"shrinkage+{curve}.csv")
    (folder / "priors").mkdir(exist_ok=True)
    fit.predictive().save(folder / "priors" / f"{curve}.json")
    for paths, _ in fit.pool.levels():
        for path in paths:
            fit.predictive(path).save(folder / "priors" / f"{curve}+{safe_name(' / '.join(path))}.json")
