"""`bayes-sr meta`: pool many stocks."""

from pathlib import Path
from typing import Annotated, Any

from bayes_sr.cli import parsing, results
from bayes_sr.cli.flags import option
from bayes_sr.cli.options import Data, Life, Model, Output, Reading, Recruitment, Sampler, Texts
from bayes_sr.errors import say


def meta(
    file: Data,
    model: Model,
    life: Life,
    output: Output,
    reading: Reading,
    sampler: Sampler,
    group: Annotated[
        Texts, option("--group", "COLUMN", "A column of groups. Repeat it for nested groups, widest first.")
    ] = None,
    size: Annotated[
        str | None, option("--size", "COLUMN", "Habitat size. With it, k per unit of size is pooled.")
    ] = None,
    correlated: Annotated[
        bool, option("--correlated", None, "Let k per unit of size be correlated with alpha.")
    ] = False,
    spr0: Annotated[
        str | None,
        option(
            "--spr0",
            "COLUMN",
            "Unfished spawners per recruit, so that alpha times SPR0 is pooled. Default: from --ages.",
        ),
    ] = None,
    stock_table: Annotated[
        Path | None, option("--stock-table", "FILE", "Further columns, with one row for each stock.")
    ] = None,
    outliers: Annotated[
        str,
        option(
            "--outliers",
            "CHOICE",
            "For stocks whose slope is over 100 times from the rest: stop (the default), drop or keep.",
        ),
    ] = "stop",
    recruitment: Recruitment = "median",
) -> None:
    """Pool the slope and the scatter of many stocks, and make priors for a new one."""
    with results.heard() as inputs:
        data = reading.read(file)
        if stock_table:
            from bayes_sr.data.traits import add_traits

            needed = [*(group or ()), *(model.covariate or ()), *filter(None, (size, spr0))]
            data = add_traits(data, stock_table, needed, skip_bad=reading.skip_bad)
        lives = life.by_stock(sorted(set(data["stock"])), reading)
    folder = results.prepare(output)

    import bayes_sr as bsr
    from bayes_sr.equilibrium.life_history import unfished_spawners
    from bayes_sr.models.error_models import get_errors
    from bayes_sr.models.specify import own_priors

    get_errors(model.errors, model.ar1).log_factor(recruitment, 1.0)
    per_recruit: Any = spr0
    if spr0 is None and life.ages and lives is not None:
        per_recruit = {name: unfished_spawners(history) * life.scale for name, history in lives.items()}
    curves, priors = model.curves(["beverton_holt"]), parsing.priors(model.prior)
    how = {"group": group, "size": size, "correlated": correlated, "spr0": per_recruit, "outliers": outliers}
    how |= model.arguments() | sampler.arguments()
    say(f"Sampling with seed {how['seed']}.")
    fits = [bsr.fit_hierarchical(data, curve, own_priors(priors, curve, curves), **how) for curve in curves]
    points = [
        bsr.reference_points(fit, lives, recruitment=recruitment, scale=life.scale) for fit in fits if lives
    ]
    for fit in fits:
        results.show_table(fit.title, fit._shown())
        results.show_lines(fit.notes)
        results.show_table(
            "By stock", fit.summary().query("quantity in ('alpha', 'steepness')").iloc[:, [0, 2, 3, 4, 5]]
        )
    for found in points:
        results.show_table(found.title, found.summary().query("quantity in ('f_msy', 'u_msy')").iloc[:, :6])
    results.write(output, [*fits, *points])
    if folder:
        for fit in fits:
            _write_lessons(fit, folder)
    results.finish(output, [*fits, *points], inputs, all(fit.check().ok for fit in fits))


def _write_lessons(fit: Any, folder: Path) -> None:
    """Each stock's shrinkage, and priors for a new stock of no known group and of each group."""
    from bayes_sr.data.output import safe_name, write_csv

    curve = safe_name(fit.curve)
    write_csv(fit.shrinkage(), folder / f"shrinkage+{curve}.csv")
    (folder / "priors").mkdir(exist_ok=True)
    fit.predictive().save(folder / "priors" / f"{curve}.json")
    for paths, _ in fit.pool.levels():
        for path in paths:
            fit.predictive(path).save(folder / "priors" / f"{curve}+{safe_name(' / '.join(path))}.json")
