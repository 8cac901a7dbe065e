"""Other results that cover many stocks. The overview has their rows, stock by stock."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayes_sr.equilibrium.many_points import ManyPoints, ManyStatus
from bayes_sr.equilibrium.mixed_stock import MixedStock
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.quantities import with_unit
from bayes_sr.report.document import Grid, Section, pictures
from bayes_sr.report.views import pooled_answer
from bayes_sr.report.views.methods import averaged_words, curves_words, sampled_words
from bayes_sr.report.views.tables import frame_table, listed_table
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.meta_average import MetaAverage
from bayes_sr.results.tables import COLUMNS
from bayes_sr.words import number
from bayes_sr.workflows.batch.jobs import TABLE_COLUMNS
from bayes_sr.workflows.batch.result import Batch


class MetaAverageView(View[MetaAverage], shows=MetaAverage):
    """It has only those rows."""


class ManyPointsView(View[ManyPoints], shows=ManyPoints):
    place = 20

    def settings(self) -> Iterator[str]:
        if not self.group.metas:
            yield from (f"{one.estimate.curve}: {one.estimate.how_made}" for one in self.points_used())

    def points_used(self) -> Iterator[ReferencePoints]:
        return (points for many in self.results for points in many)

    def listed(self, result: ManyPoints) -> list[Grid]:
        rates = result.summary().query("quantity in ('f_msy', 'u_msy')")
        return [listed_table(result.title, rates[[*COLUMNS, "caution", "note"]])]


class MixedStockView(View[MixedStock], shows=MixedStock):
    place = 30

    def answer(self) -> Iterator[str]:
        for result in self.results:
            values = result.values
            msy = with_unit(number(float(np.median(values["msy"]))), "msy", result.units)
            rate = pooled_answer.stated(values["u_msy"], 2)
            yield (
                f"If all are fished at one rate, {rate} gives the highest total yield, {msy}. At that rate "
                f"{np.median(values['overfished_at_msy']):.0%} of the stocks are overfished, and "
                f"{np.median(values['extirpated_at_msy']):.0%} are extirpated."
            )

    def sections(self) -> Iterator[Section]:
        captions = [
            "The total long-term yield if every stock is fished at the same rate.",
            "The share of the stocks that are then fished above their own u_MSY, and above the rate that "
            "extirpates them.",
        ]
        for result in self.results:
            plot = pictures(captions, partial(plots.mixed_stock, result), 3.2)
            table = frame_table(result.title, result.shown(), result.remarks)
            yield Section("One fishery on all the stocks", [plot, table])


class ManyStatusView(View[ManyStatus], shows=ManyStatus):
    place = 40

    def answer(self) -> Iterator[str]:
        words = {"p_overfished": "overfished", "p_overfishing": "fished above the rate for MSY"}
        for result in self.results if self.group.metas else ():
            chances = pd.DataFrame([status.chances for status in result.by_stock.values()])
            counts = [
                f"{(own > 0.5).sum()} of {own.count()} are probably {words[name]}"
                for name, own in chances.items()
            ]
            yield f"Of the stocks whose status is known, {' and '.join(counts)}."


class BatchView(View[Batch], shows=Batch):
    place = 50

    def sections(self) -> Iterator[Section]:
        tallies = [frame_table("How the fits went", batch.tally()) for batch in self.results]
        yield Section("Checks of all the stocks", tallies, 10, folded=True)

    def methods(self) -> Iterator[str]:
        for batch in self.results:
            plan = batch.plan
            curves = curves_words(curve.name for curve in plan.curves)
            model = plan.model.description
            yield f"{curves} fitted to each of {len(batch.stocks):,} stocks by itself, {model}"
            yield sampled_words(plan.sampling)
            if plan.weights is not None:
                yield averaged_words("curves", plan.weights)

    def settings(self) -> Iterator[str]:
        return (f"{batch.title}: {batch.how_made}" for batch in self.results)

    def listed(self, result: Batch) -> Iterator[Grid]:
        chief = ("f_msy", "u_msy", "alpha")
        rows = (row for record in result.records() for row in record.table_rows() if row[2] in chief)
        frame = pd.DataFrame(rows, columns=TABLE_COLUMNS).drop(columns=["r_hat", "ess", "not_finite"])
        rates = frame["quantity"] != "alpha"
        if len(frame):
            yield listed_table("Median and 95% interval", frame[rates] if rates.any() else frame)
        failed = result.failures.drop_duplicates(["stock", "reason"]).head(20)
        reasons = [f"Failed, {row.stock}: {row.reason}" for row in failed.itertuples()]
        yield listed_table(f"{result.title}, seed {result.seed}", result.tally(), reasons)
