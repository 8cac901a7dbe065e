"""Where the stock stands."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayes_sr.arrays import quantiles
from bayes_sr.equilibrium.status import Status
from bayes_sr.gathering.contents import Group
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.report.document import Block, Lines, Section, picture
from bayes_sr.report.views.answer import stated
from bayes_sr.report.views.view import View, plots
from bayes_sr.simulation.advised import Advice
from bayes_sr.words import number, percent


class StatusView(View[Status], shows=Status):
    """Only the last that was given is shown."""

    place = 5

    def status(self) -> Iterator[str]:
        status = self.results[-1]
        if status.now.spawners:
            yield " ".join(_spawner_status(self.group, status))
        if status.now.f:
            yield " ".join(_fishing_status(self.group, status))

    def sections(self) -> Iterator[Section]:
        yield Section("The stock through time", list(_kobe(self.results[-1])), 20)


def _kobe(status: Status) -> Iterator[Block]:
    if len(status.ratios) == 2:
        caption = "Kobe plot. The percentages are the chances of each quarter now."
        if len(status.by_year):
            caption += " Past years are set against today's median reference points."
        yield picture(caption, partial(plots.kobe, status), 3.7)
    shown = ("current", "proxy", "f_column", "doomed_status")
    notes = [finding.message for finding in status.findings if finding.name in shown]
    yield Lines("", [" ".join(notes)], prose=True)


def _when(year: int | None) -> str:
    return "Now" if year is None else f"In {year}"


def _value(now: Status, name: str) -> str:
    """The current `spawners` or `f`, or their range if mixed runs differ."""
    values = [getattr(one, name).value for one in now.by_run or [now.now]]
    return " to ".join(dict.fromkeys(map(number, (min(values), max(values)))))


def _against_limits(spawners: float, advice: Advice) -> str:
    for name in ("b_lim", "b_trigger"):
        if spawners < advice.values[name]:
            return f"They are below {symbol(name)}."
    return "They are above B_lim and B_trigger."


def _target(group: Group, status: Status, name: str) -> str:
    """What `spawners` or `f` is set against. A proxy has its value, which no table gives."""
    draws = getattr(status.targets, name)
    target = status.s_symbol if name == "spawners" else status.f_symbol
    if status.proxies.s if name == "spawners" else status.proxies.f:
        value = number(quantiles(draws, [0.5])[0])
        if status.proxies.s and name == "spawners":
            size = with_unit(value, "spawners", group.units)
            return f"the proxy {target} ({size}, or {100 * status.proxies.s:g}% of the unfished)"
        return f"the proxy {target} ({value})"
    is_advised = status.advised and np.isfinite(status.advised["s_msy" if name == "spawners" else "f_msy"])
    if group.simulations and not is_advised:
        return f"the equilibrium {target}"
    return target


def _spawner_status(group: Group, status: Status) -> Iterator[str]:
    now = status.now.spawners
    assert now is not None
    size = with_unit(_value(status, "spawners"), "spawners", group.units)
    target = _target(group, status, "spawners")
    yield f"{_when(now.year)}, spawners of {size} are {stated(status, 's_ratio')} times {target}."
    if group.advice:
        yield _against_limits(now.value, group.advice[0])
    # An exact value against one advised value leaves nothing to chance.
    if now.cv or not status.advised or len(status.targets.spawners) > 1:
        overfished = "overfished"
        if status.threshold != 1:
            overfished += f" (below {status.threshold:g} × {status.s_symbol})"
        yield f"The chance that the stock is {overfished} is {percent(status.chances['p_overfished'])}."


def _fishing_status(group: Group, status: Status) -> Iterator[str]:
    now = status.now.f
    assert now is not None
    what = "F" if status.points.pressure == "f" else "a harvest rate"
    target = _target(group, status, "f")
    ratio = stated(status, "f_ratio")
    yield f"{_when(now.year)}, {what} of {_value(status, 'f')} is {ratio} times {target}."
    if now.cv or not status.advised or np.ptp(status.targets.f) > 0:
        yield f"The chance of overfishing is {percent(status.chances['p_overfishing'])}."
