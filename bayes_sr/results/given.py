"""Parameters that come from elsewhere: a paper or another tool."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.curves.steepness import is_constant
from bayes_sr.findings import Check, Finding, Kind, findings_json, json_findings
from bayes_sr.models.draws import Draws
from bayes_sr.results.estimate import OneCurve
from bayes_sr.results.records import Decoder, parts_json
from bayes_sr.results.result import settings_words
from bayes_sr.storage.group import Groups
from bayes_sr.storage.migrations import Json

CONSTANT_RECRUITMENT = Kind("constant_recruitment", severity="note")


@dataclass(frozen=True, eq=False, repr=False)
class GivenParameters(OneCurve):
    """Made by `from_parameters`."""

    given: Draws
    name: str
    chains: int = 1
    spr0: float | None = None
    """That for which a steepness was given."""
    source: str = ""
    """If they are a meta-analysis's expectation of a stock with no data: that, in words."""
    findings: tuple[Finding, ...] = ()

    @property
    def draws(self) -> Draws:
        return self.given

    @property
    def stock(self) -> str:
        return self.name

    @property
    def given_spr0(self) -> float | None:
        return self.spr0

    @property
    def shape(self) -> tuple[int, int]:
        return self.chains, len(self.draws) // self.chains

    @property
    def kind(self) -> str:
        return "predicted" if self.source else "given"

    @property
    def title(self) -> str:
        return f"{self.kind.capitalize()} parameters of {self.curve} for {self.stock}"

    @property
    def how_made(self) -> str:
        if self.source:
            return self.source
        values = self.draws.values
        if len(self.draws) > 1:
            return f"{len(self.draws):,} given draws of {', '.join(values)}."
        return f"given as {settings_words({name: float(value[0]) for name, value in values.items()})}."

    def check(self) -> Check:
        alpha = self.draws.values["alpha"]
        if self.spr0 is None or not is_constant(np.log(alpha * self.spr0)).any():
            return Check(self.findings)
        text = "A steepness of 1 means constant recruitment: alpha stands for infinity, and k for 0."
        return Check((*self.findings, CONSTANT_RECRUITMENT.finding(text, stock=self.stock, curve=self.curve)))

    def encode(self) -> tuple[Json, Groups]:
        settings, groups = parts_json(self.stock, self.parts)
        return settings | {
            "kind": "given",
            "chains": self.chains,
            "spr0": self.spr0,
            "source": self.source,
            "findings": findings_json(self.findings),
        }, groups

    @classmethod
    def decode(cls, saved: Json, decoder: Decoder) -> "GivenParameters":
        return cls(
            next(decoder.parts(saved)),
            saved["stock"],
            saved["chains"],
            saved.get("spr0"),
            saved["source"],
            json_findings(saved["findings"]),
        )
