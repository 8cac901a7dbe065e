"""A new kind of result is shown everywhere, with or without a view, and nothing in the report knows of it."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

import bayes_sr as bsr
from bayes_sr.cli import console, output
from bayes_sr.findings import Kind
from bayes_sr.report.document import Cell, OnScreen, Priority, Section, Table
from bayes_sr.report.views.view import View
from bayes_sr.results.estimate import Estimate
from bayes_sr.results.of_estimate import OfEstimate
from bayes_sr.results.tables import table
from tests.report.test_page import text_of

FEW_EGGS = Kind("few_eggs", "Few eggs", reach=5, meaning="The eggs were not counted.", remedy="Count them.")


@dataclass(frozen=True, eq=False, repr=False)
class Eggs(OfEstimate):
    main_plot = "eggs"

    estimate: Estimate
    findings: tuple = (FEW_EGGS.finding(curve="ricker"),)

    @property
    def title(self):
        return "Egg production"

    def summary(self):
        return table(self.estimate.stock, self.estimate.curve, [("eggs", 777.0, np.nan, np.nan)])

    def plot(self, ax=None):
        return ax.plot([1, 2])


class Larvae(Eggs):
    pass


class LarvaeView(View[Larvae], shows=Larvae):
    def answer(self):
        yield "There are 55 larvae."

    def sections(self):
        yield Section("The nursery", [Table("Larvae", [Cell("Count")], [[Cell("fifty-five")]])])

    def screen(self):
        yield OnScreen("Larvae abound.", Priority.TABLE)

    def methods(self):
        yield "Larvae were counted."


@pytest.fixture
def shown(tmp_path, capsys, monkeypatch):
    """The page, the one screen and the full listing, as the commands make them."""

    def texts(*results):
        found = [text_of(bsr.write_report(tmp_path / "page.html", *results))]
        for held in ([], None):
            monkeypatch.setattr(console, "held", held)
            capsys.readouterr()
            output.show(results)
            found.append(" ".join(capsys.readouterr().out.split()))
        return found

    return texts


def test_a_result_with_no_view(mle, shown):
    page, screen, listing = shown(mle, Eggs(mle))
    for text in (page, screen, listing, repr(Eggs(mle)), Eggs(mle)._repr_html_()):
        assert "Egg production" in text and "777" in text and "The eggs were not counted." in text
    assert "Few eggs" in page and page.count("Egg production") == 2  # Its table and its figure.


def test_one_that_belongs_to_no_stock(mle, shown, monkeypatch):
    monkeypatch.setattr(Eggs, "one_stock", None)
    for results in ([mle, Eggs(mle)], [Eggs(mle)]):
        assert all("Egg production" in text and "777" in text for text in shown(*results))


def test_a_result_with_a_view_of_its_own(mle, shown):
    page, screen, listing = shown(mle, Larvae(mle))
    assert "There are 55 larvae." in page and "There are 55 larvae." in screen
    assert page.index("The nursery") < page.index("Appendix") < page.index("Larvae were counted")
    assert "fifty-five" in page and "Larvae abound." in screen and "777" in listing


def test_a_screen_does_not_wait_for_the_plots():
    code = "import sys, bayes_sr as bsr; print(bsr.assess(bsr.example_file('groundfish'), seed=1))"
    code += "; sys.exit('bayes_sr.plots' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
