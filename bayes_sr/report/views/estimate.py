"""A stock's fitted or given curves, and their comparison."""

import re
from collections.abc import Iterator
from functools import cached_property, partial

from bayes_sr.curves.library import CURVES
from bayes_sr.equilibrium.salmon import ExtinctionHarvest
from bayes_sr.gathering.contents import Group
from bayes_sr.quantities import curve_words
from bayes_sr.report.document import (
    Block,
    Grid,
    Lines,
    OnScreen,
    Picture,
    Priority,
    Section,
    grid_height,
    picture,
    pictures,
)
from bayes_sr.report.views import theirs
from bayes_sr.report.views.answer import NO_LIFE_HISTORY, disagreement, stated
from bayes_sr.report.views.curves import by_curve, curve_table
from bayes_sr.report.views.methods import averaged_words, curves_words, sampled_words
from bayes_sr.report.views.tables import (
    chief_values,
    frame_table,
    interval_notes,
    listed_side_by_side,
    named_apart,
    side_by_side_table,
)
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.refits import Refits
from bayes_sr.results.run_fit import RunFit
from bayes_sr.words import capital, together_with

_PARAMETERS = re.compile(r"alpha.*|k|sigma|rho|drift|r_max|beta_.*")


class EstimateView(View[Estimate], shows=Estimate):
    place = 10
    listed_first = True

    @cached_property
    def _by_likelihood(self) -> list[MaximumLikelihood]:
        return self.group.of(MaximumLikelihood)

    def headline(self) -> Iterator[str]:
        group = self.group
        sloped = [e for e in group.estimates if not any(part.curve.depensatory for part in e.parts)]
        for estimate in [e for e in sloped if e.is_mixture] or sloped:
            slope = stated(estimate, "alpha", first=True)
            yield f"{group.basis(estimate)}, the slope at the origin, alpha, is {slope}."
        yield from disagreement(group, sloped, "alpha")
        # An overview, a table of extinction rates or the refits may have the reference points.
        if not self.contents.many and not group.of(ExtinctionHarvest | Refits):
            yield NO_LIFE_HISTORY

    def answer(self) -> Iterator[str]:
        for fit in self._by_likelihood:
            if fit.is_bound:
                yield f"{self.group.basis(fit)}, k is {fit.verdict}, so some of its values are only bounds."

    def status(self) -> Iterator[str]:
        return theirs.sentences(self.group)

    def main_picture(self) -> Picture:
        group = self.group
        caption = "The curves."
        if group.has_data:
            caption = "Recruits against spawners, with the fitted curves. Years are those of spawning."
        shown = [points.estimate for points in group.mixed_runs] or group.estimates
        return picture(caption, partial(plots.curves, shown), 3.9)

    def sections(self) -> Iterator[Section]:
        group = self.group
        estimates = group.estimates
        if captions := [f"{capital(name)} by year." for name in plots.history.series_in(group)]:
            yield Section(
                "The stock through time", [pictures(captions, partial(plots.time_series, group.results))], 10
            )
        if drifting := [estimate for estimate in estimates if estimate.drifts]:
            drift = picture("Productivity through the years.", partial(plots.productivity, drifting))
            yield Section("Productivity through time", [drift], 40)
        yield Section("Reference points", list(theirs.tables(group)), 50)
        if group.has_data and not group.units.spawners:
            unstated = "The file states no units, so spawners, recruits and catch are in its own."
            yield Section("Reference points", [Lines("", [unstated], prose=True)], 70)
        yield Section("How the curves differ", list(self._differences()), 10)
        yield Section("Checks", [*self._residuals(), *self._priors(), *self._likelihoods()], 10, folded=True)
        yield Section("Counts and broods", list(self._broods()), folded=True)
        notes = [*interval_notes(estimates), *self._parameter_notes()]
        yield Section(
            "Parameters", [side_by_side_table("Parameters", group, estimates, notes)], 10, folded=True
        )

    def _parameter_notes(self) -> list[str]:
        return [note for estimate in self.group.estimates for note in estimate.parameter_notes]

    def _differences(self) -> Iterator[Block]:
        if len(self.results) > 1:
            yield named_apart(curve_table(self.group), self.group)
        if not self.group.points:
            caption = "Recruits per spawner. The curves' differences at low abundance show here."
            yield picture(caption, partial(plots.log_survival, self.group.estimates))

    def _residuals(self) -> Iterator[Block]:
        group = self.group
        fitted = [estimate for estimate in group.estimates if estimate.stock_data]
        single_curves = [estimate for estimate in fitted if not estimate.is_mixture]
        if fitted:
            caption = "Residuals by year. Runs or a trend mean that productivity has changed."
            yield picture(caption, partial(plots.residuals, single_curves or fitted))

    def _priors(self) -> Iterator[Block]:
        """One figure for all the fits if they have the same priors, and otherwise one for each."""
        group = self.group
        fits = group.fits
        if fits and all(fit.problem.priors == fits[0].problem.priors for fit in fits):
            figures = [fits]
        else:
            figures = [[fit] for fit in fits]
        for shown in figures:
            names = together_with(map(group.label, shown))
            caption = f"Priors and posteriors of {names}. Where they are alike, the data say little."
            height = grid_height(len(shown[0].problem.priors))
            yield picture(caption, partial(plots.prior_posterior, shown), height, whole=True)

    def _likelihoods(self) -> Iterator[Block]:
        group = self.group
        fits = self._by_likelihood
        if not fits:
            return
        for name in ("k", "alpha"):
            caption = (
                f"The profile likelihood of {name}. Its interval is where the line is above the dotted one."
            )
            yield picture(caption, partial(plots.profile, *fits, parameter=name))
        for fit in fits:
            caption = f"The likelihood surface of {group.label(fit)}, by the drop in log likelihood."
            yield picture(caption, partial(plots.surface, fit))

    def _broods(self) -> Iterator[Block]:
        """Those of the weightiest curve: the counts leave the others little room to differ."""
        group = self.group
        by_run_year: list[RunFit] = group.of(RunFit)
        if not by_run_year:
            return
        fit = sorted(by_run_year, key=lambda fit: group.weight_of(fit) or 0)[-1]
        fitted = ["escapement", "harvest", *(f"the share aged {age}" for age in fit.layout.ages)]
        captions = [f"The fit of {group.label(fit)} to {what}." for what in fitted]
        yield pictures(captions, partial(plots.runs, fit), 2.5)
        rows = fit.brood_table().drop(columns=["stock", "curve"])
        rows["complete"] = rows["complete"].map({True: "yes", False: "no"})
        note = (
            "Medians and 95% intervals. A brood that is not complete has older fish still to return, which "
            "are estimated."
        )
        yield frame_table(f"The brood table under {group.label(fit)}", rows, [note], units=group.units)

    def methods(self) -> Iterator[str]:
        group = self.group
        sampled = any(estimate.has_intervals and estimate.stock_data for estimate in group.estimates)
        yield from _models(group, "fitted" if sampled else "fitted by maximum likelihood")
        if sampled:
            problems = [problem for estimate in group.estimates for problem in estimate.problems]
            given = dict.fromkeys(name for problem in problems for name in problem.spec.own_priors)
            if any(fit.pooled for fit in group.fits):
                yield "The stock was pooled with others in a hierarchical model."
            elif given:
                named = together_with(given)
                yield f"Priors were wide and scaled to the data, but for those given for {named}."
            else:
                yield "Priors were wide and scaled to the data."
            yield sampled_words(next((fit.sampling for fit in group.fits), None))
        for average in group.averages[-1:]:
            yield averaged_words(average.members_are, average.method)

    def settings(self) -> Iterator[str]:
        yield from (f"{self.group.label(one)}: {one.how_made}" for one in self.group.estimates)

    def screen(self) -> Iterator[OnScreen]:
        group = self.group
        if group.advice:
            return
        if len(self.results) == 1 and len(group.leads) != 1:
            yield OnScreen(chief_values(self.results[0], _PARAMETERS), Priority.TABLE, 20)
        if len(self.results) > 1 and not group.projections:
            rows = by_curve(group).joined()
            if len(group.leads) == 1 and group.averages and rows["Weight"].any():
                rows = rows[rows["Weight"] != ""]  # The answer has given the average.
            yield OnScreen(rows.head(8), Priority.TABLE, 30)

    def listing(self) -> Iterator[Grid]:
        intervals = "median and 95% interval"
        if self._by_likelihood:
            intervals = "with profile intervals (a drop of 2 in log likelihood)"
        title = f"{self.group.name}: parameters, {intervals}"
        yield listed_side_by_side(title, self.results, self._parameter_notes())


def _models(group: Group, verb: str) -> Iterator[str]:
    """A sentence for each model, naming the curves that were fitted under it."""
    curves_by_model: dict[str, list[str]] = {}
    given = []
    for part in (part for estimate in group.estimates for part in estimate.parts):
        if problem := part.problem:
            model = f"{problem.spec.observation.data_words(problem.stock)}, {problem.spec.description}"
            curves_by_model.setdefault(model, []).append(part.curve.name)
        else:
            given.append(part.curve.name)
    if len(curves_by_model) == 1:  # A curve too light for a single draw is known only by its weight.
        (curves,) = curves_by_model.values()
        curves += [name for a in group.averages for name in a.weights if name in CURVES and name not in given]
    for position, (model, curves) in enumerate(curves_by_model.items()):
        yield f"{curves_words(curves)} {'also ' if position else ''}{verb} to {model}"
    if given:
        yield f"{curves_words(given)} taken with given parameters."


class ComparisonView(View[Comparison], shows=Comparison):
    """Of one stock's curves, or of meta-analyses."""

    place = 25

    def answer(self) -> Iterator[str]:
        if not self.group.metas:
            return
        for comparison in self.results:
            if len(comparison.table) > 1:
                best, second, *_ = comparison.table.to_dict("records")
                clear = "clearly" if -second["elpd_diff"] > 2 * second["elpd_diff_se"] else "but not clearly"
                yield (
                    f"Over all the stocks, {curve_words(best['curve'])} predicts best, {clear} better than "
                    f"{curve_words(second['curve'])}."
                )

    def sections(self) -> Iterator[Section]:
        for comparison in self.results:
            frame = comparison.table.round({"weight": 3, "evidence_weight": 3})
            table = frame_table(comparison.title, frame, [_how_to_read(comparison)])
            if comparison.one_stock:
                yield Section("Parameters", [table], 30, folded=True)
            else:
                yield Section("How the curves differ", [table])


def _how_to_read(comparison: Comparison) -> str:
    if not comparison.one_stock:
        return (
            "The score is that of predicting each year from the others, summed over the stocks. Higher is "
            "better."
        )
    if "elpd_loo" not in comparison.table:
        return " ".join(
            [*comparison.remarks, "The log Bayes factor is each curve's log evidence less the best."]
        )
    return (
        "The evidence is the density of the data under each curve and its priors. The score is that of "
        "predicting each year from the others, and higher is better; a difference within about twice its "
        "error does not tell curves apart."
    )
