"""How each parameter varies among the stocks of a meta-analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bayes_sr.curves.support import Support
from bayes_sr.errors import InputError, unknown
from bayes_sr.models.terms.effect import effect_name

WAYS = ("own", "all", "group", "shared")
NESTED = "nested"
"""alpha's default with groups: each level's means vary about those of the level above."""


@dataclass(frozen=True)
class Pooling:
    """How stocks are pooled. `fit_hierarchical` documents the options."""

    group: str | Sequence[str] | None = None
    covariates: str | Sequence[str] | None = None
    capacity_covariates: str | Sequence[str] | None = None
    size: str | None = None
    correlated: bool = False
    spr0: str | Mapping[str, float] | None = None
    outliers: str = "stop"
    pooling: Mapping[str, str] | None = None
    shared_years: bool | None = None
    drift: bool = False

    @property
    def pools_slope(self) -> bool:
        return not isinstance(self.pooling, Mapping) or self.pooling.get("alpha") != "own"

    def ways(self, defaults: Mapping[str, str], by_stock: Sequence[str]) -> dict[str, str]:
        """By parameter, the user's choice or the default. The covariates `by_stock` are not yearly."""
        if not isinstance(self.pooling, Mapping | None):
            raise InputError(f"`pooling` must be a dict such as {{'rho': 'shared'}}; got {self.pooling!r}.")
        ways = dict(defaults)
        for name, way in (self.pooling or {}).items():
            if way not in WAYS:
                raise unknown(f"way of pooling {name}", way, WAYS)
            parameter = name if name in defaults else effect_name(str(name).removeprefix("beta_"))
            if parameter in map(effect_name, by_stock):
                if way != "shared":
                    raise InputError(
                        f"{name!r} has one value for each stock, so its effect is the same "
                        "for all of them, and cannot be pooled otherwise. Leave it out of `pooling`."
                    )
            elif name == "rho" and name not in defaults:
                raise InputError("Pooling rho needs AR(1) residuals. Add <ar1=True>.")
            elif parameter not in defaults:
                raise unknown("parameter to pool", name, [own.removeprefix("beta_") for own in defaults])
            elif way == "group" and not self.group:
                raise InputError(
                    f"Pooling {name} by group needs groups. Give <group=>, or pool it over 'all'."
                )
            else:
                ways[parameter] = way
        return ways


@dataclass(frozen=True)
class Varying:
    """One parameter that every stock has. Unless it is each stock's own, it is normal on its link scale."""

    name: str
    way: str
    support: Support

    @property
    def stem(self) -> str:
        """Its name on that scale, such as log_alpha, logit_rho or beta_sst."""
        link = self.support.link_name
        return self.name if link == "raw" else f"{link}_{self.name}"

    @property
    def is_pooled(self) -> bool:
        return self.way != "own"

    @property
    def has_spread(self) -> bool:
        """Whether stocks vary about a mean."""
        return self.way not in ("own", "shared")

    @property
    def mean_name(self) -> str:
        return f"group_{self.stem}" if self.way == "group" else f"mu_{self.stem}"

    @property
    def spread_name(self) -> str:
        return f"group_tau_{self.stem}" if self.way == "group" else f"tau_{self.stem}"

    @property
    def words(self) -> str:
        """To follow its name in a sentence."""
        return {
            "own": "was each stock's own",
            "all": "varied about one mean",
            NESTED: "varied about the means of nested groups",
            "group": "varied about each group's own mean",
            "shared": "was the same in all the stocks",
        }[self.way]
