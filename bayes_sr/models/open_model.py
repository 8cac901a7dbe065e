"""A PyMC model for one stock while it is being built: what each term is handed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bayes_sr.computer.late import Tensor, pm, pt
from bayes_sr.curves.curve import Curve
from bayes_sr.data.stock_data import StockData
from bayes_sr.models.error_models import ErrorModel
from bayes_sr.models.prior_shape import add_free, guided_free, within_limits
from bayes_sr.models.priors import Prior


@dataclass(frozen=True, eq=False)
class OpenModel:
    stock: StockData
    curve: Curve
    errors: ErrorModel
    priors: Mapping[str, Prior]
    data: Mapping[str, Tensor]
    """The data containers. Every number enters through them, so that a compiled model serves any stock."""
    generative: bool
    """Whether PyMC must be able to simulate from it. If not, it is written to be sampled quickly."""
    parameters: dict[str, Tensor] = field(default_factory=dict)
    """Those that have been added so far."""
    unnamed: dict[str, Tensor] = field(default_factory=dict)
    """The same before they were named. `pm.do` replaces a named one, and must not thereby move another."""

    def prior(self, name: str) -> tuple[Tensor, Tensor]:
        """Its mean and SD on the link scale; or, for a fixed parameter, its value and 0."""
        place = 2 * list(self.priors).index(name)
        settings = self.data["prior_settings"]
        return settings[place], settings[place + 1]

    def name(self, name: str, value: Tensor) -> Tensor:
        """Add a parameter under its name."""
        self.unnamed[name] = value
        self.parameters[name] = pm.Deterministic(name, value)
        return self.parameters[name]

    def log_curve(self, spawners: Tensor, parameters: Mapping[str, Tensor] | None = None) -> Tensor:
        """Log recruits at these spawners, if alpha were 1."""
        parameters = parameters or self.parameters
        k = parameters["k"]
        return pt.log(k) + self.curve.formula(spawners / k, **self.curve.formula_shapes(parameters))

    def add_level(self, log_curve: Tensor) -> Tensor:
        """Add log alpha, given the log curve in each year, and return it.

        The sampler moves `level`, the mean log curve over the observed spawners, which the data always pin
        down. It is log alpha plus a function of the other parameters, so shifting alpha's prior by that
        function gives the same model with a far easier posterior.
        """
        if self.priors["alpha"].fixed:
            return pt.log(self.prior("alpha")[0])
        return self.add_linked("alpha", "level", log_curve.sum() / log_curve.shape[0])

    def add_log_alpha(self, estimate: Tensor, precision: Tensor) -> Tensor:
        """Add log alpha, given its least-squares estimate at the other parameters' values."""
        mean, sd = self.prior("alpha")
        if self.priors["alpha"].fixed:
            return pt.log(mean)
        shape = self.priors["alpha"].shape
        return within_limits(guided_free("z_alpha", mean, sd, estimate, precision, shape), mean, sd, shape)

    def add_linked(self, name: str, variable: str, shift: Tensor | None = None) -> Tensor:
        """Add a parameter on its link scale. What is sampled is `variable`: that, plus any `shift`."""
        mean, sd = self.prior(name)
        shape = self.priors[name].shape
        if shift is None:
            free = add_free(variable, mean, sd, shape)
        else:
            free = add_free(variable, mean + shift, sd, shape) - shift
        return within_limits(free, mean, sd, shape)
