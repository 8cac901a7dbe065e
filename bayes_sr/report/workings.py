"""What lies behind one stock's answer: every curve's values, the checks, and refits."""

from collections.abc import Iterator, Sequence
from functools import partial

from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.mixed_points import RunMixture
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Finding
from bayes_sr.plots import counts, parameters, recruitment
from bayes_sr.plots.contents import Group, summary_of
from bayes_sr.plots.naming import Named, estimate_of, warning
from bayes_sr.report import tables
from bayes_sr.report.blocks import (
    Block,
    Cell,
    Section,
    Table,
    frame_table,
    grid_height,
    picture,
    pictures,
    quantity_cell,
    value_cell,
)
from bayes_sr.report.cautions import Caution
from bayes_sr.results.average import Average
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.estimate import parameter_notes
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.run_fit import RunFit
from bayes_sr.words import capital, together_with
from bayes_sr.workflows.refits import Jackknife, Refits


def _side_by_side(caption: str, group: Group, results: Sequence[Named], notes: Sequence[str]) -> Table:
    """A row for each quantity and a column for each curve."""
    cells: dict[str, dict[int, Cell]] = {}
    marks: dict[str, None] = {}
    for column, result in enumerate(results):
        for row in summary_of(result).itertuples():
            if row.quantity == "weight":
                continue
            cell, remarks = value_cell(row), []
            if getattr(row, "caution", ""):
                cell = Cell(f"{cell.text} †", cell.below)
                marks["† A caution bears on this value."] = None
            sampled = estimate_of(result).shape != (1, 1) and not from_life_alone(row.quantity)
            if row.note == "fixed" or (row.note and sampled):
                remarks.append(row.note)
            if isinstance(result, ReferencePoints) and row.not_finite and result.counts["draws"] > 1:
                remarks.append(f"not finite in {row.not_finite:,} of {result.counts['draws']:,} draws")
            below = "; ".join(filter(None, [cell.below, *remarks]))
            cells.setdefault(row.quantity, {})[column] = Cell(cell.text, below)
    parts = [part for result in results for part in estimate_of(result).parts]
    others = {name: "The same curve in the terms of its paper" for p in parts for name in p.curve.paper_names}
    others |= {name: "A shape parameter of the curve" for p in parts for name in p.curve.shapes}
    order = sorted(tables.in_order(cells), key=lambda name: name in others)
    rows = [
        [
            quantity_cell(name, others.get(name, ""), group.units),
            *(cells[name].get(i, Cell("")) for i in range(len(results))),
        ]
        for name in order
    ]
    head = [
        Cell("Quantity"),
        *(Cell(capital(group.label(result)), alarm=warning(result)) for result in results),
    ]
    return Table(caption, head, rows, [*dict.fromkeys(notes), *marks])


def _reading(results: Sequence[Named]) -> list[str]:
    estimates = [estimate_of(result) for result in results]
    notes = ["Medians, with equal-tailed 95% intervals beneath."] * any(e.shape != (1, 1) for e in estimates)
    if any(isinstance(result, MaximumLikelihood) for result in results):
        notes.append("Maximum-likelihood intervals are from the profile: a drop of 2 in log likelihood.")
    return notes


def points_by_curve(group: Group, found: Sequence[ReferencePoints]) -> Table:
    """What the table of the leading reference points says is not said again."""
    said = group.leads[0].remarks if len(group.leads) == 1 else []
    remarks = [
        remark if all(remark in other.remarks for other in found) else f"{group.label(points)}: {remark}"
        for points in found
        for remark in points.remarks
        if remark not in said
    ]
    return _side_by_side(
        "Equilibrium reference points under each curve", group, found, [*_reading(found), *remarks]
    )


def _parameters(group: Group) -> Iterator[Block]:
    if estimates := group.estimates:
        notes = [note for estimate in estimates for note in parameter_notes(estimate)]
        yield _side_by_side("Parameters", group, estimates, [*_reading(estimates), *notes])
    yield from (points_by_curve(group, found) for found in group.by_pressure() if found != group.leads)
    for comparison in group.of(Comparison):
        note = (
            "The evidence is the density of the data under each curve and its priors. The score is that of "
            "predicting each year from the others, and higher is better; a difference within about twice its "
            "error does not tell curves apart."
        )
        if "elpd_loo" not in comparison.table:
            note = " ".join(
                [*comparison.remarks, "The log Bayes factor is each curve's log evidence less the best."]
            )
        yield frame_table(
            comparison.title, comparison.table.round({"weight": 3, "evidence_weight": 3}), [note]
        )


def _broods(group: Group) -> Iterator[Block]:
    """Those of the weightiest curve: the counts leave the others little room to differ."""
    weights = {name: w for average in group.of(Average) for name, w in average.weights.items()}
    for fit in sorted(group.of(RunFit), key=lambda fit: weights.get(fit.curve, 0))[-1:]:
        fitted = ["escapement", "harvest", *(f"the share aged {age}" for age in fit.layout.ages)]
        yield from pictures(
            (f"The fit of {group.label(fit)} to {what}." for what in fitted), partial(counts.runs, fit), 2.5
        )
        rows = fit.brood_table().drop(columns=["stock", "curve"])
        rows["complete"] = rows["complete"].map({True: "yes", False: "no"})
        note = (
            "Medians and 95% intervals. A brood that is not complete has older fish still to return, which "
            "are estimated."
        )
        yield frame_table(f"The brood table under {group.label(fit)}", rows, [note], units=group.units)


def _checks(group: Group, findings: Sequence[Finding], cautions: Sequence[Caution]) -> Iterator[Block]:
    fitted = [
        e for e in group.estimates if all(part.problem for part in e.parts) and not isinstance(e, RunMixture)
    ]
    if fitted := [e for e in fitted if not isinstance(e, Average)] or fitted:
        caption = "Residuals by year. Runs or a trend mean that productivity has changed."
        yield picture(caption, partial(recruitment.residuals, fitted))
    fits = group.of(Fit)
    priors = [fit.problem.priors for fit in fits]
    for some in [fits] if fits and all(own == priors[0] for own in priors) else ([fit] for fit in fits):
        caption = (
            f"Priors and posteriors of {together_with(map(group.label, some))}. Where they are alike, the "
            "data say little."
        )
        yield picture(
            caption,
            partial(parameters.prior_posterior, some),
            grid_height(len(some[0].problem.priors)),
            whole=True,
        )
    if fits := group.of(MaximumLikelihood):
        for name in ("k", "alpha"):
            caption = (
                f"The profile likelihood of {name}. Its interval is where the line is above the dotted one."
            )
            yield picture(caption, partial(parameters.profile, *fits, parameter=name))
        for fit in fits:
            caption = f"The likelihood surface of {group.label(fit)}, by the drop in log likelihood."
            yield picture(caption, partial(parameters.surface, fit))
    others = [f for own in cautions for f in own.findings[1:] if f.curve and f.seen != own.findings[0].seen]
    titles = {finding: own.title.split(", under")[0] for own in cautions for finding in own.findings}
    passed = [finding for finding in findings if finding.severity == "pass"]
    for caption, some in (
        ("What the cautions found under the other curves", others),
        (f"The {len(passed)} checks that passed", passed),
    ):
        if some:
            rows = [
                [Cell(finding.curve or ""), Cell(finding.seen or finding.meaning, titles.get(finding, ""))]
                for finding in some
            ]
            yield Table(caption, [Cell("Curve"), Cell("Finding")], rows)


def refits(group: Group) -> Iterator[Block]:
    for result in group.of(Refits):
        frame = result._shown()
        if not isinstance(result, Jackknife):
            frame[result.by] = frame[result.by].map("{:g}".format)
            if "log_likelihood" in frame:
                frame["log_likelihood"] = frame["log_likelihood"].map("{:,.2f}".format)
        yield frame_table(
            result.title, frame, [str(f) for f in result.findings if f.severity == "note"], units=group.units
        )
        height = grid_height(len(parameters.tracked(result)))
        yield picture(f"{result.title}.", partial(parameters.refits, result), height, whole=True)


def sections(group: Group, findings: Sequence[Finding], cautions: Sequence[Caution]) -> list[Section]:
    return [
        Section("Checks", list(_checks(group, findings, cautions)), folded=True),
        Section("Counts and broods", list(_broods(group)), folded=True),
        Section("Parameters", list(_parameters(group)), folded=True),
    ]
