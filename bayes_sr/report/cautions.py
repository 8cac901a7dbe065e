"""Collect what a reader must be told, and say once what several curves or stocks share."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from bayes_sr.equilibrium.cautions import carried_findings
from bayes_sr.equilibrium.many import ManyPoints
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.equilibrium.salmon import ExtinctionHarvest, YieldProfile
from bayes_sr.errors import listing
from bayes_sr.inference.averaging import Average
from bayes_sr.inference.comparison import Comparison
from bayes_sr.inference.estimate import Estimate
from bayes_sr.inference.meta import MetaFit
from bayes_sr.report.contents import Contents, Group
from bayes_sr.report.naming import mismatched
from bayes_sr.workflows.batch import Batch
from bayes_sr.workflows.refits import Refits

_NUMBER = re.compile(r"((?<![\w.])[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?%?)")
ALARMS = {"failed": "Could not be fitted", "fail": "Not to be trusted", "units": "Units in doubt"}


class Item(NamedTuple):
    stock: str
    curve: str
    status: str
    """ "pass", "caution", or one of `ALARMS`."""
    text: str


def _rated(text: str) -> str:
    return "units" if mismatched(text) else "fail" if "cannot be trusted" in text else "caution"


def _own_cautions(result: Any) -> Iterator[str]:
    """A derived result's cautions, without those that repeat its fit's findings."""
    if isinstance(result, YieldProfile):
        yield from _own_cautions(result.points)
    elif isinstance(result, ExtinctionHarvest):
        for survival, points in result.points.items():
            yield from (f"At survival {survival:g}: {text}" for text in _own_cautions(points))
    elif hasattr(result, "cautions"):
        carried = set(map(str, carried_findings(result.estimate, getattr(result, "pressure", "f"))))
        yield from (text for text in result.cautions if text not in carried)


def stock_items(group: Group) -> list[Item]:
    """Every finding and caution about one stock, passes included."""
    found: list[tuple[str, str, str]] = []
    for estimate in group.estimates:
        said = {text for _, _, text in found}
        for finding in estimate.check():
            who, text = group.label(estimate), str(finding)
            if isinstance(estimate, Average):
                member = next((name for name in estimate.weights if text.startswith(f"{name}: ")), None)
                who, text = (member, text.removeprefix(f"{member}: ")) if member else (who, text)
                if text in said or (finding.name == "weights" and estimate.comparison):
                    continue
            found.append((who, finding.status, text))
    untrusted = any(status == "fail" for _, status, _ in found)
    for result in group.results:
        if isinstance(result, Comparison):
            found += [("comparison", "caution" if untrusted else _rated(t), t) for t in result.cautions]
        elif isinstance(result, Refits):
            doubts = [text for text in result.remarks if text.startswith("With ")]
            found += [(f"refits of {result.rows['curve'].iloc[0]}", _rated(text), text) for text in doubts]
        elif not isinstance(result, Estimate):
            source = result.points if isinstance(result, YieldProfile) else result
            source = next(iter(result.points.values())) if isinstance(result, ExtinctionHarvest) else source
            found += [(group.label(source), _rated(text), text) for text in _own_cautions(result)]
    for average in group.of(Average):
        if not average.check().ok:
            found.append((group.label(average), "fail", "It mixes in draws that cannot be trusted."))
    return [Item(group.name, *item) for item in dict.fromkeys(found)]


def overview_items(contents: Contents, failed: Mapping[str, str]) -> list[Item]:
    """What did not pass, among the stocks of an overview."""
    items = [Item(stock, "", "failed", reason) for stock, reason in failed.items()]
    items += [item for group in contents.in_brief for item in stock_items(group)]
    metas = contents.shared.of(MetaFit)
    for meta in metas:
        items += [Item("the meta-analysis", meta.curve, f.status, str(f)) for f in meta.check()]
        for stock in meta.stocks:
            items += [Item(stock, meta.curve, f.status, str(f)) for f in meta.stock(stock).check().cautions]
    for many in contents.shared.of(ManyPoints):
        each: list[ReferencePoints] = list(many)
        for points in each:
            stock, curve, texts = points.estimate.stock, points.estimate.curve, list(_own_cautions(points))
            items += [Item(stock, curve, _rated(text), text) for text in texts]
            if not any(meta.curve == curve for meta in metas):
                items += [Item(stock, curve, f.status, str(f)) for f in points.estimate.check()]
    for batch in contents.shared.of(Batch):
        for row in batch.findings().itertuples():
            status = row.finding if row.finding in ALARMS else row.status
            of_member = row.curve == "average" and row.message.split(": ")[0] in batch.curves
            repeats = row.finding == "untrusted" or (of_member and status == "caution")
            items += [] if repeats else [Item(row.stock, row.curve, status, row.message)]
    return [item for item in dict.fromkeys(items) if item.status != "pass"]


def alike(items: Iterable[Item]) -> list[list[Item]]:
    """Items that say the same but for their numbers."""
    groups: dict[tuple[str, ...], list[Item]] = {}
    for item in items:
        groups.setdefault((item.status, *_NUMBER.split(item.text)[::2]), []).append(item)
    return list(groups.values())


def merged(items: Sequence[Item]) -> str:
    """One sentence for alike items of one stock. Numbers that differ are given in the order of the curves."""
    pieces = zip(*(_NUMBER.split(item.text) for item in items), strict=True)
    text = "".join(each[0] if len(set(each)) == 1 else " / ".join(each) for each in pieces)
    return f"{' / '.join(item.curve for item in items)}: {text}"


def alarms_in_full(items: Sequence[Item], named: bool) -> list[str]:
    return [
        f"{ALARMS[group[0].status]}. {f'{group[0].stock}, ' if named else ''}{merged(group)}"
        for status in ALARMS
        for group in alike(item for item in items if item.status == status)
    ]


def alarms_in_brief(items: Sequence[Item]) -> list[str]:
    lines = []
    for status, words in ALARMS.items():
        if stocks := list(dict.fromkeys(item.stock for item in items if item.status == status)):
            count = f" ({len(stocks):,} stocks)" if len(stocks) > 1 else ""
            lines.append(f"{words}{count}: {listing(stocks, 12)}. The checks say which fits, and why.")
    return lines
