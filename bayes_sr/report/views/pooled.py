"""Meta-analyses: what their stocks have in common."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import groupby

from bayes_sr.quantities import curve_words, symbol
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
from bayes_sr.report.views import pooled_answer
from bayes_sr.report.views.methods import curves_words, sampled_words
from bayes_sr.report.views.tables import frame_table, listed_table
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import UNTRUSTED
from bayes_sr.words import counted

_MOST_PANELS = 12
_MOST_GROUPS = 60
_GROUPS_ON_SCREEN = 8
_MOST_REFITTED = 200
"""Shrinkage needs a fit of each stock alone, which is too slow beyond this."""
_MOST_DRAWN = 100
_THUMBNAILS_PER_FIGURE = 18


class MetaView(View[MetaFit], shows=MetaFit):
    place = 10

    @cached_property
    def lead(self) -> MetaFit:
        """The one that predicts best, if they were compared. The opening speaks of it, and says so."""
        ranked = [curve for comparison in self.group.of(Comparison) for curve in comparison.table["curve"]]
        return min(self.results, key=lambda meta: [*ranked, meta.curve].index(meta.curve))

    def answer(self) -> Iterator[str]:
        return pooled_answer.sentences(self.lead, self.contents.common_units)

    def main_picture(self) -> Picture:
        return _group_picture(self.lead, plots.pooled.shown_by_group(self.lead)[0])

    def sections(self) -> Iterator[Section]:
        lead = self.lead
        yield Section(
            "Groups and effects" if lead.pool.groups else "The typical stock",
            list(_groups(self.results, lead)),
        )
        yield Section("Shared years", list(_shared_years(lead)))
        yield Section("Capacity and habitat size", list(_capacity(lead)))
        yield Section("Stock by stock", [_shrinkage(lead)], 30)
        yield Section("Curves and data", list(_thumbnails(self.results)))
        yield Section("The population", list(_population(self.results, lead)), folded=True)
        for meta in self.results:
            if passed := [finding.message for finding in meta.check().having("pass")]:
                lines = Lines(f"Checks that the sampling of the {meta.curve} meta-analysis passed", passed)
                yield Section("Checks of all the stocks", [lines], 30, folded=True)

    def methods(self) -> Iterator[str]:
        for meta in self.results:
            model = meta.pool.spec.description
            yield f"{curves_words([meta.curve])} fitted to {len(meta.stocks)} stocks together, {model}"
            if not meta.pool.spec.observation.sees_recruits:
                yield (
                    "Each river's escapement, harvest and ages by run year entered an age-structured "
                    "state-space model (Fleischman et al. 2013)."
                )
            yield _pooling(meta)
            yield sampled_words(meta.sampling)

    def settings(self) -> Iterator[str]:
        return (f"{meta.name}: {meta.how_made}" for meta in self.results)

    def screen(self) -> Iterator[OnScreen]:
        if self.lead.pool.groups:
            groups = pooled_answer.by_group(self.lead)
            more = len(groups) - _GROUPS_ON_SCREEN
            footnote = f"... and {counted(more, 'more group')}." if more > 0 else ""
            yield OnScreen(groups.head(_GROUPS_ON_SCREEN), Priority.GROUPS, footnote=footnote)

    def listed(self, result: MetaFit) -> Iterator[Grid]:
        yield listed_table(result.title, result.shown(), result.remarks)
        by_stock = result.summary().query("quantity in ('alpha', 'steepness')")
        yield listed_table("By stock", by_stock[["stock", "quantity", "estimate", "lower", "upper"]])


def _group_picture(meta: MetaFit, parameter: str) -> Picture:
    what = "The slope at the origin" if parameter == "alpha" else symbol(parameter)
    caption = f"{what}{' in each group' if meta.pool.groups else ''}, under {curve_words(meta.curve)}."
    height = min(plots.pooled.group_height(meta), 1.3 + 0.27 * _MOST_GROUPS)
    return picture(caption, partial(plots.groups, meta, parameter=parameter), height)


def _groups(metas: Sequence[MetaFit], lead: MetaFit) -> Iterator[Block]:
    for meta in sorted(metas, key=lambda meta: meta is not lead):
        caption = (
            f"The typical stock{' of each group' if meta.pool.groups else ''}, under "
            f"{curve_words(meta.curve)}"
        )
        notes = ["Medians and 95% intervals."]
        if meta.pool.spec.effects:
            notes.append("An effect is the change in log recruitment for one unit of the covariate.")
        if meta.pool.drifts:
            notes.append("Slopes are those of the last five fitted years.")
        if not meta.check().ok:
            caption += f". {UNTRUSTED}"
        yield frame_table(caption, pooled_answer.by_group(meta), notes, folded=meta is not lead)
    for name in plots.pooled.shown_by_group(lead)[1:]:  # The first opens the page.
        yield _group_picture(lead, name)


def _shared_years(meta: MetaFit) -> Iterator[Block]:
    if meta.pool.spec.shared is None:
        return
    if len(meta.pool.group_labels) <= _MOST_PANELS:
        captions = [
            f"What the stocks of {group} share each year, with its 95% interval."
            for group in meta.pool.group_labels
        ]
        yield pictures(captions, partial(plots.year_effects, meta), 2.3)
    yield frame_table(f"The year effects under {curve_words(meta.curve)}", meta.year_effects(), folded=True)


def _capacity(meta: MetaFit) -> Iterator[Block]:
    if meta.pool.size is not None and meta.pool.varying["k"].is_pooled:
        caption = f"The spawner scale k against habitat size, under {curve_words(meta.curve)}."
        yield picture(caption, partial(plots.capacity, meta))


def _population(metas: Sequence[MetaFit], lead: MetaFit) -> Iterator[Block]:
    for meta in metas:
        title = meta.title if meta.check().ok else f"{meta.title}. {UNTRUSTED}"
        yield frame_table(title, meta.hyperparameters().drop(columns=["stock", "curve"]), meta.remarks)
        if len(means := meta.group_means()):
            columns = ["level", "group", "quantity", "estimate", "lower", "upper"]
            frame = means.rename(columns={"stock": "group"})[columns]
            yield frame_table(f"Each group's parameters, under {meta.curve}", frame, folded=len(frame) > 24)
    caption = (
        f"Priors and posteriors under {lead.curve}, over all the groups. Where they are alike, "
        "the data say little."
    )
    if any(not prior.fixed for prior in lead.pool.priors.values()):
        yield picture(
            caption, partial(plots.prior_posterior, lead), grid_height(len(lead.pool.priors)), whole=True
        )


def _shrinkage(meta: MetaFit) -> Block:
    if len(meta.stocks) > _MOST_REFITTED:
        return Lines("", [f"Shrinkage under {meta.curve} is left to plots.shrinkage, as it is slow."])
    caption = f"What pooling does to each stock's slope, under {meta.curve}."
    return picture(caption, partial(plots.shrinkage, meta), plots.stocks.height_for(len(meta.stocks), 2))


def _thumbnails(metas: Sequence[MetaFit]) -> Iterator[Block]:
    """Group by group. Meta-analyses of other stocks than the first's are left out."""
    first = metas[0]
    alike_metas = [meta for meta in metas if meta.stocks == first.stocks]
    group_of = plots.stocks.groups_in([first])
    names = sorted(first.stocks, key=lambda name: group_of.get(name, ""))
    if len(names) > _MOST_REFITTED:
        words = f"Only the first {_MOST_DRAWN} of {len(names):,} stocks are drawn."
        yield Lines("", [f"{words} plots.small_multiples draws any others."])
        names = names[:_MOST_DRAWN]
    for group, members in groupby(names, key=lambda name: group_of.get(name, "")):
        fits = [[meta.stock(name) for meta in alike_metas] for name in members]
        for start in range(0, len(fits), _THUMBNAILS_PER_FIGURE):
            some = fits[start : start + _THUMBNAILS_PER_FIGURE]
            caption = (
                f"Recruits against spawners{f' in {group}' if group else ''}, with 95% "
                "intervals of the curves. Under "
                "each stock are the spawners and the recruits at which its axes end."
            )
            yield picture(
                caption,
                partial(plots.thumbnails.thumbnails, stocks=some),
                plots.thumbnails.height_for(len(some)),
            )


def _pooling(meta: MetaFit) -> str:
    pool = meta.pool
    names = {
        "alpha": "the slope at the origin" if pool.spr0 is None else "the slope at the origin times SPR0",
        "k": "k" if pool.size is None else "k, allowing for habitat size,",
        "sigma": "the residual SD",
        **{effect.parameter: f"the effect of {effect.name}" for effect in pool.spec.effects},
    }
    clauses = [
        f"{names.get(name, name)} {varying.words}"
        for name, varying in pool.varying.items()
        if name not in pool.fixed and name not in pool.of_observation
    ]
    return f"Among the stocks, {'; '.join(clauses)}."
