"""What the commands `fit`, `advice` and `project` share: from their flags to an assessment."""

from pathlib import Path
from typing import TYPE_CHECKING

import bayes_sr as bsr
from bayes_sr.cli import console, parsing
from bayes_sr.cli.flags import given
from bayes_sr.cli.life_options import Life
from bayes_sr.cli.model_options import SampledModel
from bayes_sr.cli.options import Counts, Current, Output, Reading, Sampler, stocks_of
from bayes_sr.errors import InputError
from bayes_sr.words import listing

if TYPE_CHECKING:
    from bayes_sr.equilibrium.assessment import Assessment
    from bayes_sr.models.conditions import Conditions
    from bayes_sr.results.estimate import Estimate
    from bayes_sr.results.result import Result


class Analysis:
    """Making one reads the stock's file. A command then checks its own flags, and calls `prepare`."""

    def __init__(
        self, file: Path, reading: Reading, counts: Counts, life: Life, output: Output, skip_bad: bool = False
    ) -> None:
        console.hold(output.verbose)
        self.file = file
        self.reading = reading
        self.output = output
        self.data, self.how = counts.read(reading, file, skip_bad)
        self.life = life.for_table(self.data, file)
        self.stocks = stocks_of(self.data)

    def need_one_stock(self) -> None:
        if len(stocks := sorted(set(self.data["stock"]))) > 1:
            raise InputError(
                f"{self.file} has {len(stocks)} stocks ({listing(stocks)}). Choose one with --stock."
            )
        self.stocks = stocks

    def prepare(self, model: SampledModel, recruitment: str | None, replicates: int | None = None) -> None:
        """Read the life history, and check the model and the folder, before the work and not after it."""
        from bayes_sr.data.collection import has_years
        from bayes_sr.simulation.limits import checked_size

        if replicates is not None:
            checked_size(replicates)
        self.lives = self.life.by_stock(self.stocks, self.reading, "recent")
        self.how = model.analysis(self.life, recruitment, has_years(self.data)) | self.how
        self.output.prepare()

    def assess(self, weights: str, sampler: Sampler) -> "Assessment":
        how = self.how | sampler.arguments()
        return bsr.assess(self.data, self.lives, weights=parsing.weights(weights), **how)


def asks_for_status(now: Current, assessed: "Assessment") -> bool:
    """A CV alone serves a start from numbers at age, but is too little for a status."""
    return bool(given(now)) and (assessed.status is not None or set(given(now)) != {"current_spawners_cv"})


def extinction_rates(estimate: "Estimate", life: Life, conditions: "Conditions") -> "Result":
    """At every --survival. Those already hold any scale."""
    chosen = {name: value for name, value in conditions.to_json().items() if name != "scale"}
    return bsr.extinction_harvest(estimate, life.further_survivals, **chosen)


def with_status(results: "list[Result]", assessed: "Assessment", now: Current) -> "list[Result]":
    """With the status that the flags ask for, in place of the assessment's own."""
    if not given(now):
        return results
    return [*(r for r in results if r is not assessed.status), bsr.status(assessed, **now.arguments())]


def compared(result: "Assessment", future: bool = False) -> "list[Result]":
    """Its results, with a comparison of the curves even if their weights were given."""
    made = result.average.sources
    if (made or len(result.fits) == 1) and not future:
        return list(result.sources)
    method = result.average.kind if made else "evidence"
    return [
        *(r for r in result.sources if r not in made),
        bsr.compare(result.fits, method=method, future=future),
    ]
