"""`bayes-sr demo`: the whole job on a simulated stock."""

from dataclasses import replace
from pathlib import Path

import bayes_sr as bsr
from bayes_sr.cli import console
from bayes_sr.cli.options import Output, Sampler
from bayes_sr.messages import hushed, say

_SIMULATED = "The data are simulated: no real stock is described."


def demo(output: Output, sampler: Sampler) -> None:
    """Fit three curves to a simulated stock, through to reference points, a plot and a report.

    Results go to bayes-sr-demo unless --out says otherwise.
    """
    from bayes_sr.cli.output import conclude
    from bayes_sr.data.output import atomic

    folder = output.out or Path("bayes-sr-demo")
    output = replace(output, out=folder)
    output.prepare()
    say(_SIMULATED)
    console.hold(output.verbose)
    data = bsr.read_stocks(bsr.example_file("groundfish"), units={"spawners": "t", "recruits": "thousands"})
    ages = bsr.read_ages(bsr.example_file("groundfish_ages"))
    seeded = sampler if sampler.seed is not None else replace(sampler, seed=1)
    with hushed():
        result = bsr.assess(data, ages, **seeded.arguments())
    with atomic(folder / "demo.png") as temporary:
        bsr.plots.overview(result).savefig(temporary, dpi=130)
    conclude(output, result.sources, [_SIMULATED])
