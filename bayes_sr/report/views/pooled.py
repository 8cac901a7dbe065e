"""The sections of a page on what the stocks of a meta-analysis have in common."""

from collections.abc import Iterator
from functools import partial

from bayes_sr.equilibrium.mixed_stock import MixedStock
from bayes_sr.gathering.contents import Contents
from bayes_sr.plots import parameters, pooled
from bayes_sr.quantities import curve_words, symbol
from bayes_sr.report.document import Block, Picture, Section, frame_table
from bayes_sr.report.pictures import grid_height, picture, pictures
from bayes_sr.report.views import pooled_answer
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.meta_fit import MetaFit
from bayes_sr.results.result import UNTRUSTED

_MOST_PANELS = 12
_MOST_GROUPS = 60


def group_picture(meta: MetaFit, parameter: str) -> Picture:
    what = "The slope at the origin" if parameter == "alpha" else symbol(parameter)
    caption = f"{what}{' in each group' if meta.pool.groups else ''}, under {curve_words(meta.curve)}."
    height = min(pooled.group_height(meta), 1.3 + 0.27 * _MOST_GROUPS)
    return picture(caption, partial(pooled.groups, meta, parameter=parameter), height)


def _groups(contents: Contents) -> Iterator[Block]:
    lead = pooled_answer.leading_meta(contents)
    for meta in sorted(contents.shared.of(MetaFit), key=lambda meta: meta is not lead):
        caption = (
            f"The typical stock{' of each group' if meta.pool.groups else ''}, under "
            f"{curve_words(meta.curve)}"
        )
        notes = ["Medians and 95% intervals."]
        if meta.pool.spec.effects:
            notes.append("An effect is the change in log recruitment for one unit of the covariate.")
        if not meta.check().ok:
            caption += f". {UNTRUSTED}"
        yield frame_table(caption, pooled_answer.by_group(meta), notes, folded=meta is not lead)
    yield from (
        group_picture(lead, name) for name in pooled.shown_by_group(lead)[1:]
    )  # The first opens the page.


def _shared_years(meta: MetaFit) -> Iterator[Block]:
    if meta.pool.spec.shared is None:
        return
    if len(meta.pool.group_labels) <= _MOST_PANELS:
        captions = [
            f"What the stocks of {group} share each year, with its 95% interval."
            for group in meta.pool.group_labels
        ]
        yield from pictures(captions, partial(pooled.year_effects, meta), 2.3)
    yield frame_table(f"The year effects under {curve_words(meta.curve)}", meta.year_effects(), folded=True)


def _capacity(meta: MetaFit) -> Iterator[Block]:
    if meta.pool.size is not None and meta.pool.varying["k"].is_pooled:
        caption = f"The spawner scale k against habitat size, under {curve_words(meta.curve)}."
        yield picture(caption, partial(pooled.capacity, meta))


def mixed_stock(contents: Contents) -> Section:
    blocks: list[Block] = []
    for result in contents.shared.of(MixedStock):
        captions = [
            "The total long-term yield if every stock is fished at the same rate.",
            "The share of the stocks that are then fished above their own u_MSY, and above "
            "the rate that extirpates them.",
        ]
        blocks += pictures(captions, partial(pooled.mixed_stock, result), 3.2)
        blocks.append(frame_table(result.title, result.shown(), result.remarks))
    return Section("One fishery on all the stocks", blocks)


def _population(contents: Contents) -> Iterator[Block]:
    for meta in contents.shared.of(MetaFit):
        title = meta.title if meta.check().ok else f"{meta.title}. {UNTRUSTED}"
        yield frame_table(title, meta.hyperparameters().drop(columns=["stock", "curve"]), meta.remarks)
        if len(means := meta.group_means()):
            columns = ["level", "group", "quantity", "estimate", "lower", "upper"]
            frame = means.rename(columns={"stock": "group"})[columns]
            yield frame_table(f"Each group's parameters, under {meta.curve}", frame, folded=len(frame) > 24)
    lead = pooled_answer.leading_meta(contents)
    caption = (
        f"Priors and posteriors under {lead.curve}, over all the groups. Where they are alike, "
        "the data say little."
    )
    if any(not prior.fixed for prior in lead.pool.priors.values()):
        yield picture(
            caption, partial(parameters.prior_posterior, lead), grid_height(len(lead.pool.priors)), whole=True
        )


def _comparisons(contents: Contents) -> Iterator[Block]:
    note = (
        "The score is that of predicting each year from the others, summed over the stocks. Higher is better."
    )
    for comparison in contents.shared.of(Comparison):
        yield frame_table(comparison.title, comparison.table.round({"weight": 3}), [note])


def sections(contents: Contents) -> list[Section]:
    """In the order of the page. The stocks themselves come after these."""
    lead = pooled_answer.leading_meta(contents)
    return [
        Section("Groups and effects" if lead.pool.groups else "The typical stock", list(_groups(contents))),
        Section("Shared years", list(_shared_years(lead))),
        Section("Capacity and habitat size", list(_capacity(lead))),
        mixed_stock(contents),
        Section("How the curves differ", list(_comparisons(contents))),
        Section("The population", list(_population(contents)), folded=True),
    ]
