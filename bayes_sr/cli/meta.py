"""`bayes-sr meta`: pool many stocks."""

from pathlib import Path
from typing import TYPE_CHECKING

import bayes_sr as bsr
from bayes_sr.cli import parsing
from bayes_sr.cli.flags import Arguments, flag, switch
from bayes_sr.cli.options import RECRUITMENT, Data, Life, Model, Output, Reading, Sampler, Texts
from bayes_sr.messages import hushed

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
    from bayes_sr.equilibrium.life_history import unfished_spawners
    from bayes_sr.models.error_models import get_errors
    from bayes_sr.models.specify import own_priors
    from bayes_sr.report.terminal import show_meta

    data = reading.read(file)
    if stock_table:
        needed = [*(group or ()), *(model.covariate or ()), *filter(None, (size, spr0))]
        data = add_traits(data, stock_table, needed, skip_bad=reading.skip_bad)
    lives = life.by_stock(sorted(set(data["stock"])), reading)
    output.prepare()
    get_errors(model.errors, bool(model.ar1)).log_factor(recruitment, 1.0)
    curves, priors = model.curves(["beverton_holt"]), parsing.priors(model.prior)
    how: Arguments = {
        "group": group,
        "size": size,
        "correlated": correlated,
        "spr0": spr0,
        "outliers": outliers,
    }
    if spr0 is None and life.ages and lives is not None:
        how["spr0"] = {name: unfished_spawners(history) * life.scale for name, history in lives.items()}
    how |= model.arguments() | sampler.arguments()
    with hushed():
        fits = [
            bsr.fit_hierarchical(data, curve, own_priors(priors, curve, curves), **how) for curve in curves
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
