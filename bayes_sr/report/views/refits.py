"""What moves when a fit is made again: retrospectives, sweeps and the jackknife."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from bayes_sr.report.document import Section, grid_height, picture
from bayes_sr.report.views.tables import frame_table
from bayes_sr.report.views.view import View, plots
from bayes_sr.results.refits import Jackknife, Refits


class RefitsView(View[Refits], shows=Refits):
    def sections(self) -> Iterator[Section]:
        for result in self.results:
            notes = [str(finding) for finding in result.findings if finding.severity == "note"]
            table = frame_table(result.title, self._rows(result), notes, units=self.group.units)
            height = grid_height(len(plots.parameters.tracked(result)))
            plot = picture(f"{result.title}.", partial(plots.refits, result), height, whole=True)
            yield Section("Refits", [table, plot])

    def _rows(self, result: Refits) -> pd.DataFrame:
        frame = result.shown()
        frame[result.by] = frame[result.by].map("{:g}".format)
        if "log_likelihood" in frame:
            frame["log_likelihood"] = frame["log_likelihood"].map("{:,.2f}".format)
        return frame


class JackknifeView(RefitsView, shows=Jackknife):
    place = 85

    def _rows(self, result: Refits) -> pd.DataFrame:
        return result.shown()
