"""`bayes-sr advice`: from the data to the ICES reference points, or to escapement goals."""

from dataclasses import dataclass
from typing import Annotated, Any

from bayes_sr.cli import results, steps
from bayes_sr.cli.flags import given, option, refuse
from bayes_sr.cli.options import Data, Life, OneStockModel, Output, Reading, Sampler, Weights
from bayes_sr.errors import InputError, listing, say


def _b_lim(text: str) -> str | float:
    if text in ("breakpoint", "lowest"):
        return text
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise InputError(f"--b-lim takes breakpoint, lowest or a positive number; got {text!r}.")


@dataclass(frozen=True)
class Rules:
    b_lim: Annotated[
        str | None, option("--b-lim", "RULE", "breakpoint (the default), lowest, or an SSB.")
    ] = None
    b_trigger: Annotated[float | None, option("--b-trigger", "SSB", "Default: B_pa.")] = None
    sigma_ssb: Annotated[
        float | None, option("--sigma-ssb", "SD", "The SD of log SSB, for B_pa. Default: 0.2.")
    ] = None
    f_cv: Annotated[
        float | None, option("--f-cv", "SD", "The innovation SD of the error in log F. Default: 0.212.")
    ] = None
    f_phi: Annotated[float | None, option("--f-phi", "RHO", "Its autocorrelation. Default: 0.423.")] = None
    ssb_cv: Annotated[
        float | None,
        option("--ssb-cv", "SD", "The SD of the log SSB that the trigger rule sees. Default: 0."),
    ] = None
    rho: Annotated[
        float | None,
        option("--rho", "RHO", "Autocorrelation of recruitment. Default: the fit's, or its residuals'."),
    ] = None
    replicates: Annotated[int | None, option("--replicates", "N", "Default: 1000.")] = None


def advice(
    file: Data,
    life: Life,
    rules: Rules,
    model: OneStockModel,
    output: Output,
    reading: Reading,
    sampler: Sampler,
    weights: Weights = "stacking",
    probability: Annotated[
        float | None,
        option(
            "--probability",
            "SHARE",
            "For salmon: the chance that an escapement range must meet. Default: 0.8.",
        ),
    ] = None,
) -> None:
    """B_lim, B_pa, B_trigger, F_MSY, its range and F_p05; with --survival, escapement goals.

    This follows the ICES procedure as commonly scripted. It is not ICES advice.
    """
    chosen: dict[str, Any] = given(rules) | ({"b_lim": _b_lim(rules.b_lim)} if rules.b_lim else {})
    if life.ages is None and not life.survival:
        raise InputError(
            "Advice needs a life history: --ages PATH, or --survival for a stock that spawns once."
        )
    if life.survival:
        refuse(dict.fromkeys(chosen, True), "applies only to --ages")
    else:
        refuse({"probability": probability}, "applies only to --survival")
    with results.heard() as inputs:
        data = reading.read(file)
        stocks = sorted(set(data["stock"]))
        if len(stocks) > 1:
            raise InputError(f"{file} has {len(stocks)} stocks ({listing(stocks)}). Choose one with --stock.")
        history = (life.by_stock(stocks, reading) or {})[stocks[0]]
    options = steps.point_options(model, life, "median")
    folder = results.prepare(output)

    import bayes_sr as bsr
    from bayes_sr.data.output import write_csv

    settings = sampler.arguments()
    say(f"Sampling with seed {settings['seed']}.")
    fits = steps.fit_curves(bsr.fit, data, model, history, life.scale, **settings)
    estimates, compared = steps.with_average(fits, weights)
    points = [bsr.reference_points(estimate, history, **options) for estimate in estimates]
    if life.survival:
        found = steps.salmon_results(
            estimates[-1], life, options, 0.8 if probability is None else probability
        )
        results.show_stock(estimates, points, [*compared, *found], "median and 95% interval")
        results.write(output, [*estimates, *points, *compared, *found])
        tables = {"yield_profile": found[0].profile()}
    else:
        stick = next((fit for fit in fits if fit.curve == "hockey_stick"), None)
        rule: dict[str, Any] = (
            {"b_lim": stick} if stick and chosen.get("b_lim", "breakpoint") == "breakpoint" else {}
        )
        how: dict[str, Any] = {
            "seed": settings["seed"],
            "covariates": options["covariates"],
            "scale": life.scale,
        }
        found = [bsr.advice(estimates[-1], history, **chosen | rule, **how)]
        results.show_stock(estimates, [], [*compared, *found], "median and 95% interval")
        # The deterministic points stay out of summary.csv, where their F_MSY could be taken for the advised
        # one.
        results.write(output, [*found, *estimates, *compared])
        tables = {
            "without_trigger": found[0].without_trigger.by_f,
            "with_trigger": found[0].with_trigger.by_f,
        }
    for name, frame in tables.items():
        if folder:
            write_csv(frame, folder / f"{name}.csv")
    results.finish(
        output, [*estimates, *points, *compared, *found], inputs, all(fit.check().ok for fit in fits)
    )
