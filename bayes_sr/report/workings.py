"""What lies behind one stock's answer: every curve's values, the checks, and refits."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from bayes_sr.equilibrium.checks import from_life_alone
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.findings import Finding
from bayes_sr.gathering.contents import Group, summary_of
from bayes_sr.gathering.naming import Named
from bayes_sr.plots import counts, parameters, recruitment
from bayes_sr.report.compose.cautions import Caution
from bayes_sr.report.document import Block, Cell, Section, Table, frame_table, quantity_cell, value_cell
from bayes_sr.report.pictures import grid_height, picture, pictures
from bayes_sr.report.views import tables
from bayes_sr.results.comparison import Comparison
from bayes_sr.results.fit import Fit
from bayes_sr.results.maximum_likelihood import MaximumLikelihood
from bayes_sr.results.refits import Jackknife, Refits
from bayes_sr.results.run_fit import RunFit
from bayes_sr.words import capital, together_with


def _value_with_remarks(result: Named, row: Any) -> Cell:
    """A summary's row as a cell, with why it lacks an interval and how many draws are not finite."""
    cell = value_cell(row)
    below = [cell.below]
    sampled = result.estimate.shape != (1, 1) and not from_life_alone(row.quantity)
    if row.note == "fixed" or (row.note and sampled):
        below.append(row.note)
    if isinstance(result, ReferencePoints) and row.not_finite and result.counts["draws"] > 1:
        below.append(f"not finite in {row.not_finite:,} of {result.counts['draws']:,} draws")
    return Cell(cell.text, "; ".join(filter(None, below)))


def _side_by_side(caption: str, group: Group, results: Sequence[Named], notes: Sequence[str]) -> Table:
    """A row for each quantity and a column for each curve."""
    cells: dict[str, dict[int, Cell]] = {}
    footnotes = []
    for column, result in enumerate(results):
        for row in summary_of(result).itertuples():
            if row.quantity == "weight":
                continue
            cell = _value_with_remarks(result, row)
            if getattr(row, "caution", ""):
                cell = Cell(f"{cell.text} †", cell.below)
                footnotes = ["† A caution bears on this value."]
            cells.setdefault(row.quantity, {})[column] = cell
    parts = [part for result in results for part in result.estimate.parts]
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
        *(Cell(capital(group.label(result)), alarm=result.warning) for result in results),
    ]
    return Table(caption, head, rows, [*dict.fromkeys(notes), *footnotes])


def _interval_notes(results: Sequence[Named]) -> list[str]:
    estimates = [result.estimate for result in results]
    notes = []
    if any(estimate.shape != (1, 1) for estimate in estimates):
        notes.append("Medians, with equal-tailed 95% intervals beneath.")
    if any(isinstance(result, MaximumLikelihood) for result in results):
        notes.append("Maximum-likelihood intervals are from the profile: a drop of 2 in log likelihood.")
    return notes


def points_by_curve(group: Group, found: Sequence[ReferencePoints]) -> Table:
    """What the table of the leading reference points says is not said again."""
    shown = group.leads[0].remarks if len(group.leads) == 1 else []
    remarks = []
    for points in found:
        for remark in points.remarks:
            if remark in shown:
                continue
            if all(remark in other.remarks for other in found):
                remarks.append(remark)
            else:
                remarks.append(f"{group.label(points)}: {remark}")
    return _side_by_side(
        "Equilibrium reference points under each curve", group, found, [*_interval_notes(found), *remarks]
    )


def _parameters(group: Group) -> Iterator[Block]:
    estimates = group.estimates
    if estimates:
        notes = [note for estimate in estimates for note in estimate.parameter_notes]
        yield _side_by_side("Parameters", group, estimates, [*_interval_notes(estimates), *notes])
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
    if not group.of(RunFit):
        return
    fit = sorted(group.of(RunFit), key=lambda fit: group.weight_of(fit) or 0)[-1]
    fitted = ["escapement", "harvest", *(f"the share aged {age}" for age in fit.layout.ages)]
    captions = [f"The fit of {group.label(fit)} to {what}." for what in fitted]
    yield from pictures(captions, partial(counts.runs, fit), 2.5)
    rows = fit.brood_table().drop(columns=["stock", "curve"])
    rows["complete"] = rows["complete"].map({True: "yes", False: "no"})
    note = (
        "Medians and 95% intervals. A brood that is not complete has older fish still to return, which "
        "are estimated."
    )
    yield frame_table(f"The brood table under {group.label(fit)}", rows, [note], units=group.units)


def _residuals(group: Group) -> Iterator[Block]:
    fitted = [estimate for estimate in group.estimates if estimate.stock_data]
    single_curves = [estimate for estimate in fitted if not estimate.is_mixture]
    if fitted:
        caption = "Residuals by year. Runs or a trend mean that productivity has changed."
        yield picture(caption, partial(recruitment.residuals, single_curves or fitted))


def _priors(group: Group) -> Iterator[Block]:
    """One figure for all the fits if they have the same priors, and otherwise one for each."""
    fits = group.of(Fit)
    if fits and all(fit.problem.priors == fits[0].problem.priors for fit in fits):
        figures = [fits]
    else:
        figures = [[fit] for fit in fits]
    for shown in figures:
        names = together_with(map(group.label, shown))
        caption = f"Priors and posteriors of {names}. Where they are alike, the data say little."
        height = grid_height(len(shown[0].problem.priors))
        yield picture(caption, partial(parameters.prior_posterior, shown), height, whole=True)


def _likelihoods(group: Group) -> Iterator[Block]:
    fits = group.of(MaximumLikelihood)
    if not fits:
        return
    for name in ("k", "alpha"):
        caption = f"The profile likelihood of {name}. Its interval is where the line is above the dotted one."
        yield picture(caption, partial(parameters.profile, *fits, parameter=name))
    for fit in fits:
        caption = f"The likelihood surface of {group.label(fit)}, by the drop in log likelihood."
        yield picture(caption, partial(parameters.surface, fit))


def _findings_table(caption: str, findings: Sequence[Finding], cautions: Sequence[Caution]) -> Table:
    subjects = {finding: caution.subject for caution in cautions for finding in caution.findings}
    rows = [
        [Cell(finding.curve or ""), Cell(finding.seen or finding.meaning, subjects.get(finding, ""))]
        for finding in findings
    ]
    return Table(caption, [Cell("Curve"), Cell("Finding")], rows)


def _checks(group: Group, findings: Sequence[Finding], cautions: Sequence[Caution]) -> Iterator[Block]:
    yield from _residuals(group)
    yield from _priors(group)
    yield from _likelihoods(group)
    others = []
    for caution in cautions:
        first, *rest = caution.findings
        others += [finding for finding in rest if finding.curve and finding.seen != first.seen]
    if others:
        yield _findings_table("What the cautions found under the other curves", others, cautions)
    passed = [finding for finding in findings if finding.severity == "pass"]
    if passed:
        yield _findings_table(f"The {len(passed)} checks that passed", passed, cautions)


def refits(group: Group) -> Iterator[Block]:
    for result in group.of(Refits):
        frame = result.shown()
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
