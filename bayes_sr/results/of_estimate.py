"""What reference points, simulations and the like share: each follows from one estimate."""

from collections.abc import Sequence

from bayes_sr.data.units import Units
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.result import UNITS_IN_DOUBT, Derived, Result


class OfEstimate(Derived):
    """Numbers that follow from one estimate."""

    estimate: Estimate

    @property
    def sources(self) -> Sequence[Result]:
        return [self.estimate]

    @property
    def one_stock(self) -> str:
        return self.estimate.stock

    @property
    def units(self) -> Units:
        return self.estimate.units

    @property
    def features(self) -> list[str]:
        return self.estimate.features

    @property
    def warning(self) -> str:
        """What must go with it wherever it is named; empty if nothing."""
        warnings = [self.estimate.warning]
        if any(finding.name == "units" for finding in self.findings):
            warnings.append(UNITS_IN_DOUBT)
        return ", ".join(filter(None, warnings))
