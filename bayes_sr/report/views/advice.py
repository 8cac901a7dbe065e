"""Reference points from simulation: stochastic MSY, and the ICES sequence."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from bayes_sr.gathering.contents import Group
from bayes_sr.quantities import symbol, with_unit
from bayes_sr.report.document import Block, Grid, OnScreen, Picture, Priority, Section, pictures
from bayes_sr.report.views.answer import conditions_of, f_basis, stated
from bayes_sr.report.views.tables import listed_table, values_table, values_with_basis
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.tables import spread, with_interval
from bayes_sr.simulation.advised import DISCLAIMER, Advice
from bayes_sr.simulation.catch_table import MSY_RULE
from bayes_sr.simulation.options import CatchOptions
from bayes_sr.simulation.stochastic import StochasticMSY
from bayes_sr.words import number, percent, together_with

_ADVISED = {
    "Fishing": ["f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim"],
    "Biomass": ["b_lim", "b_pa", "b_trigger", "msy", "s_msy"],
}
_AT_THE_CAP = ["advised_yield", "advised_ssb"]


class StochasticView(View[StochasticMSY], shows=StochasticMSY):
    place = 40

    def headline(self) -> Iterator[str]:
        for result in self.results:
            yield _f_msy(self.group, result, "simulated", {})
            yield from _limits(result, ["b_lim", "b_trigger", "f_p05"])

    def sections(self) -> Iterator[Section]:
        for result in self.results:
            caption = f"Simulated reference points: {self.group.label(result)}"
            table = values_with_basis(caption, result, result.remarks)
            yield Section("Reference points", [table], 15)
            yield Section("Behind the advice", [_long_term(result, "")], 15)

    def methods(self) -> Iterator[str]:
        if not self.group.advice:
            yield _as_in_eqsim(self.results[0])

    def settings(self) -> Iterator[str]:
        return (f"{self.group.label(result)}: {result.how_made}" for result in self.results)


class AdviceView(View[Advice], shows=Advice):
    place = 45
    displays_the_answer = True

    def headline(self) -> Iterator[str]:
        for advice in self.results:
            if advice.runs:
                yield _f_msy(self.group, advice, "ICES-style", advice.capped)
            else:
                yield _given_f_msy(advice)
            if advice.capped["f_msy"]:
                catch, ssb = (stated(advice, name) for name in _AT_THE_CAP)
                peak = number(advice.values["f_msy_uncapped"])
                yield f"That F yields {catch} from an SSB of {ssb}; yield peaks at an F of {peak}."
            # With a simulation, the table on the screen has B_pa.
            b_pa = [] if advice.runs else ["b_pa"]
            yield from _limits(advice, ["b_lim", *b_pa, "b_trigger", "f_pa"])
            yield from _what_was_given(advice)
            for options in self.group.of(CatchOptions):
                if options.advice is advice:
                    yield from _next_years_catch(options)
        yield DISCLAIMER

    def sections(self) -> Iterator[Section]:
        for advice in self.results:
            caption = f"ICES-style reference points: {self.group.label(advice)}"
            unchanged = [f"{name}_uncapped" for name, capped in advice.capped.items() if not capped]
            if not advice.capped["f_msy"]:
                unchanged += _AT_THE_CAP
            unsaid = [*unchanged, *_not_simulated(advice)]
            chief = [name for names in _ADVISED.values() for name in names]
            further = [name for name in advice.values if name not in (*chief, *unsaid)]
            table = values_with_basis(caption, advice, advice.remarks, unsaid=[*unsaid, *further])
            yield Section("Reference points", [table], 10)
            blocks: list[Block] = []
            if further:
                caption = f"What the reference points were chosen from: {self.group.label(advice)}"
                blocks.append(values_with_basis(caption, advice, (), unsaid=[*unsaid, *chief]))
            if advice.runs:
                blocks.append(_long_term(advice, " Bands and solid curves are without the trigger."))
            yield Section("Behind the advice", blocks, 10)

    def methods(self) -> Iterator[str]:
        if simulated := self.results[0].with_trigger:
            yield _as_in_eqsim(simulated)

    def settings(self) -> Iterator[str]:
        return (f"{self.group.label(advice)}: {advice.how_made}" for advice in self.results)

    def screen(self) -> Iterator[OnScreen]:
        advice = self.results[0]
        if advice.runs:  # Otherwise the answer has said all that there is.
            yield OnScreen(_advised(advice), Priority.TABLE, 20)
            yield about_rho(advice)

    def listed(self, result: Advice) -> list[Grid]:
        return [listed_table(result.title, result.shown(), [DISCLAIMER])]


def about_rho(result: OfEstimate) -> OnScreen:
    return OnScreen(" ".join(one.meaning for one in result.findings if one.name == "rho"), Priority.NOTE, 70)


def _range_end(f: float) -> str:
    return "not reached" if np.isnan(f) else number(f)


def _f_msy(group: Group, result: Advice | StochasticMSY, kind: str, capped: Mapping[str, bool]) -> str:
    values = result.values
    schedule = result.schedule
    subject = f"{group.basis(result)}, the {kind} F_MSY"
    if np.isnan(values["f_msy"]):
        return f"{subject} has no value: the table says why."
    text = f"{subject} is {number(values['f_msy'])} per year"
    if f_basis(schedule):
        text += f" ({f_basis(schedule)})"
    text += f", with a range of {_range_end(values['f_msy_lower'])} to {_range_end(values['f_msy_upper'])}"
    if any(capped.values()):
        which = "it is" if capped.get("f_msy") else "the top is"
        text += f"; {which} capped to keep the risk of SSB below B_lim to 5%"
    return f"{text}.{conditions_of(result)}"


def _given_f_msy(advice: Advice) -> str:
    text = f"F_MSY is {number(advice.values['f_msy'])} per year"
    if f_basis(advice.schedule):
        text += f" ({f_basis(advice.schedule)})"
    return f"{text}."


def _what_was_given(advice: Advice) -> Iterator[str]:
    if advice.given:
        verb = "was" if len(advice.given) == 1 else "were"
        yield f"{together_with(map(symbol, advice.given))} {verb} given, and not estimated here."


def _not_simulated(advice: Advice) -> list[str]:
    if advice.runs:
        return []
    return [name for name, value in advice.values.items() if np.isnan(value)]


def _limits(result: Advice | StochasticMSY, names: list[str]) -> Iterator[str]:
    limits = [
        f"{symbol(name)} is {with_unit(number(result.values[name]), name, result.units)}"
        for name in names
        if np.isfinite(result.values.get(name, np.nan))
    ]
    if limits:
        yield f"{together_with(limits)}."


def _next_years_catch(options: CatchOptions) -> Iterator[str]:
    for row in options.table[options.table["basis"] == MSY_RULE].itertuples():
        catch = with_unit(number(row.catch), "catch", options.units)
        risk = percent(row.p_below_b_lim)
        if not row.catch:
            yield f"The MSY rule gives no catch in {row.year}, and a chance of {risk} of SSB below B_lim."
            continue
        yield (
            f"The MSY rule gives a catch of {with_interval(catch, spread(row.catch_lower, row.catch_upper))} "
            f"in {row.year}, and a chance of {risk} that SSB is then below B_lim."
        )


def _long_term(result: Advice | StochasticMSY, aside: str) -> Picture:
    bands = " at each target F: the median, and 50% and 90% of the years."
    captions = [f"Long-term landings{bands}{aside}", f"Long-term SSB{bands}", "The risk of SSB below B_lim."]
    return pictures(captions, partial(plots.stochastic, result), 3.2)


def _as_in_eqsim(result: StochasticMSY) -> str:
    run = result.settings
    return (
        "Long-term yield and risk were simulated as in the ICES program EqSim, with "
        f"{run['replicates']:,} replicates of {run['years']} years, and an error in log F with SD "
        f"{run['f_cv']:g} and autocorrelation {run['f_phi']:g}."
    )


def _advised(advice: Advice) -> pd.DataFrame:
    """The F values beside the biomasses, to leave room for the catch options."""
    values = values_table(advice)
    columns = {}
    for heading, names in _ADVISED.items():
        shown = values.loc[names]
        columns[heading] = list(map(symbol, names))
        columns[f"{heading} values"] = (shown["value"] + " " + shown["unit"].replace("per year", "")).tolist()
    frame = pd.DataFrame(columns)
    frame.columns = ["Fishing", "Value", "Biomass", "Value "]
    return frame
