"""`bayes-sr demo`: the whole job on a simulated stock."""

from dataclasses import replace
from pathlib import Path

from bayes_sr.cli import results
from bayes_sr.cli.fit import one_stock
from bayes_sr.cli.options import Life, OneStockModel, Output, Sampler
from bayes_sr.errors import say


def demo(output: Output, sampler: Sampler) -> None:
    """Fit three curves to a simulated stock, through to reference points, a plot and a report.

    Results go to bayes-sr-demo unless --out says otherwise.
    """
    import bayes_sr as bsr
    from bayes_sr.data.output import atomic
    from bayes_sr.report.catalogue import overview

    folder = output.out or Path("bayes-sr-demo")
    output = replace(output, out=folder)
    results.prepare(output)
    with results.heard() as inputs:
        say("The data are simulated: no real stock is described.")
        data, ages = (
            bsr.read_stocks(bsr.example_file("groundfish")),
            bsr.read_ages(bsr.example_file("groundfish_ages")),
        )
    seeded = sampler if sampler.seed is not None else replace(sampler, seed=1)
    everything, ok = one_stock(data, OneStockModel(), Life(), ages, seeded, {})
    results.write(output, everything)
    with atomic(folder / "demo.png") as temporary:
        overview(*everything).savefig(temporary, dpi=130)
    results.finish(output, everything, inputs, ok)
