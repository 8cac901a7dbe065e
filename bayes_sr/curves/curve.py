"""What a stock-recruitment curve is."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property, partial
from types import MappingProxyType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayes_sr.arrays import Array
from bayes_sr.computer.late import Tensor, pt
from bayes_sr.curves.formula import Formula, Numbers
from bayes_sr.curves.support import Support
from bayes_sr.errors import InputError
from bayes_sr.findings import GENERAL_COMPILER
from bayes_sr.messages import announce

_RESERVED = {"x", "alpha", "k", "sigma", "rho", "nu", "level", "steepness", "r_max", "spawners", "recruits"}

Parameters: TypeAlias = Mapping[str, Numbers]


@dataclass(frozen=True)
class Shape:
    """A parameter of a `Curve` besides alpha and k.

    Parameters
    ----------
    prior
        Its central 95%, (low, high), when it is estimated.
    default
        A value at which it stays fixed unless the user gives a prior. Without one it is estimated.
    bounds
        The lowest and highest values that it can take.
    closed
        Whether it may be fixed at a bound.
    spawner_units
        Whether users give it in the units of spawners. The formula then receives it divided by k.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> power = bsr.Shape(prior=(0.5, 3))
    >>> weight = bsr.Shape(prior=(0.05, 0.95), default=0.5, bounds=(0, 1), closed=True)
    >>> print(weight.support)
    between 0 and 1
    """

    prior: tuple[float, float]
    default: float | None = None
    bounds: tuple[float, float] = (0.0, math.inf)
    closed: bool = False
    spawner_units: bool = False

    def __post_init__(self) -> None:
        if math.isinf(self.bounds[0]) and not math.isinf(self.bounds[1]):
            raise InputError("A shape with only an upper bound is not supported. Declare its negative.")
        if not (self.support.holds(self.prior, ends=False) and self.prior[0] < self.prior[1]):
            raise InputError(f"A shape's prior must be (low, high), each {self.support}; got {self.prior}.")
        if self.default is not None and not self.support.holds(self.default):
            raise InputError(f"A shape's default must be {self.support}; got {self.default}.")

    @property
    def support(self) -> Support:
        return Support(*self.bounds, closed=self.closed)


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """A stock-recruitment curve, R = alpha * k * g(S / k), to use wherever a curve's name goes.

    Unless it is `depensatory`, g has slope 1 at the origin and g(x)/x never rises. This is checked when
    the curve is declared.

    Parameters
    ----------
    name
        What results and reports call it.
    log_g
        A function `log_g(x, **shapes)` that returns log g as a PyTensor expression, value by value.
    shapes
        The `Shape` of each parameter besides alpha and k, by name.
    equilibrium
        A NumPy function `equilibrium(a, **shapes)` that returns the x at which g(x)/x = 1/a, for a > 1.
        Without it the root is found numerically.
    paper_names
        Further quantities to report, by name: each is a function of alpha, k and the shapes.
    breakpoint
        Whether k is a breakpoint.
    sharp
        Whether the curve has a corner there.
    depensatory
        Whether recruits per spawner may fall at low spawners. Then alpha is only a scale.
    written
        R in terms of S, for people to read. By default PyTensor writes it.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import bayes_sr as bsr
    >>> def log_g(x, power):
    ...     return pt.log(x) - power * pt.log1p(x)
    >>> hassell = bsr.Curve("hassell", log_g, {"power": bsr.Shape(prior=(0.5, 3))})
    >>> print(hassell.recruits(100, {"alpha": 4, "k": 100, "power": 2}).round())
    100.0
    """

    name: str
    log_g: Callable[..., Tensor]
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    _: KW_ONLY
    equilibrium: Callable[..., Array] | None = None
    paper_names: Mapping[str, Callable[..., Array]] = field(default_factory=dict)
    breakpoint: bool = False
    sharp: bool = False
    depensatory: bool = False
    written: str = ""

    def __post_init__(self) -> None:
        for name in ("shapes", "paper_names"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))
        if not isinstance(self.name, str) or not self.name or self.name == "average":
            raise InputError(f"A curve needs a name other than 'average'; got {self.name!r}.")
        for name, shape in self.shapes.items():
            if name in _RESERVED or not name.isidentifier() or not isinstance(shape, Shape):
                raise InputError(
                    f"Curve {self.name!r}: shape {name!r} must be a Shape, under a plain name that is not "
                    f"one of {', '.join(sorted(_RESERVED))}."
                )
        self._check_declaration()

    def _check_declaration(self) -> None:
        self._check_formula()
        if not self.formula.replayed:
            text = (
                f"NumPy cannot replay the formula of {self.name!r}, so PyTensor compiles it, which is slower."
            )
            announce([GENERAL_COMPILER.finding(text)])

    def _check_formula(self) -> None:
        """Refuse a `log_g` that is no stock-recruitment curve, or an `equilibrium` that does not solve it."""
        try:
            formula = self.formula
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Curve {self.name!r}: log_g must take x and {list(self.shapes) or 'no shapes'}, and return "
                f"a PyTensor expression. {error}"
            ) from error
        typical = self.typical_shapes
        x = np.geomspace(1e-30, 1e8, 153)
        log_survival = self.numeric_log_g(x, **typical) - np.log(x)
        problem = None
        if not formula.replayed and self._mixes_values(x[::10]):
            problem = "log_g does not work value by value. Give any sum or maximum an axis, or do without it"
        elif not np.isfinite(log_survival[x >= 1e-8]).all():
            problem = (
                "log_g is not finite for every x from 1e-8 to 1e8. Use pt.log1p, pt.expm1 or pt.softplus"
            )
        elif self.depensatory:
            return
        elif not abs(log_survival[np.isfinite(log_survival)][0]) < 1e-3:
            problem = (
                "g must have slope 1 at the origin, so that alpha is the slope. Check that the formula "
                "returns log g, not g, or declare depensatory=True"
            )
        elif (np.diff(log_survival[x >= 1e-8]) > 1e-6).any():
            problem = "g(x)/x rises somewhere. Declare depensatory=True"
        elif self.equilibrium is not None:
            a = np.array([1.05, 1.4, 3.0, 20.0])
            root = self.equilibrium(a, **typical)
            if not np.allclose(a * np.exp(self.numeric_log_g(root, **typical)), root, rtol=1e-7, atol=0):
                problem = "`equilibrium` does not solve g(x)/x = 1/a. Correct it or leave it out"
        if problem:
            raise InputError(f"Curve {self.name!r}: {problem}.")

    @property
    def typical_shapes(self) -> dict[str, float]:
        """Each shape's default, or else the middle of its prior."""
        typical = {}
        for name, shape in self.shapes.items():
            if shape.default is None:
                middle = shape.support.link(np.array(shape.prior)).mean()
                typical[name] = float(shape.support.inverse(middle))
            else:
                typical[name] = shape.default
        return typical

    def _mixes_values(self, x: Array) -> bool:
        """Whether log_g, given many values at once, lets each depend on the others."""
        vector = pt.dvector()
        shapes = {name: pt.constant(np.float64(v)) for name, v in self.typical_shapes.items()}
        try:
            together = self.log_g(vector, **shapes).eval({vector: x}, mode="FAST_COMPILE")
        except (TypeError, ValueError):  # It is written for single values only.
            return False
        if together.shape != x.shape:
            return False
        one_by_one = self.numeric_log_g(x, **self.typical_shapes)
        return not np.allclose(together, one_by_one)

    def _stored_as(self, part: str) -> str:
        """The name of this part of the curve in the cache. A user's curve is not kept there."""
        return ""

    @cached_property
    def formula(self) -> Formula:
        """`log_g` as it was when the curve was declared."""
        return Formula(self.log_g, list(self.shapes), self._stored_as("formula"))

    @property
    def equation(self) -> str:
        return self.written or f"R = alpha k exp({self.formula}), where x = S / k"

    def numeric_log_g(self, x: ArrayLike, **shapes: ArrayLike) -> Array:
        """`log_g` for NumPy arrays, which broadcast together."""
        return self.formula.numeric(x, **shapes)

    @cached_property
    def _elasticity(self) -> Formula:
        """d log g / d log x."""

        def elasticity(x: Tensor, **shapes: Tensor) -> Tensor:
            return x * pt.grad(self.formula(x, **shapes), x)

        return Formula(elasticity, list(self.shapes), self._stored_as("elasticity"))

    @cached_property
    def fingerprint(self) -> tuple[float, ...]:
        """Values of the formula, by which a file recognises the curve under any version of PyTensor.

        Files of format 1 hold only the first block, in which all the shapes move together. In the second,
        each shape takes values of its own, which follow from its name.
        """
        ends = [{name: shape.prior[end] for name, shape in self.shapes.items()} for end in (0, 1)]
        settings = [self.typical_shapes, *ends] if self.shapes else [{}]
        blocks = [self.numeric_log_g(np.geomspace(1.1e-3, 0.9e3, 31), **shapes) for shapes in settings]
        x = np.r_[np.geomspace(1.3e-6, 0.8e6, 40), np.geomspace(0.11, 9.7, 60)]
        scattered = {}
        for name, shape in self.shapes.items():
            shares = [zlib.crc32(f"{name} {place}".encode()) % 997 / 997 for place in range(len(x))]
            scattered[name] = shape.prior[0] + np.ptp(shape.prior) * np.array(shares)
        return tuple(np.nan_to_num(np.concatenate([*blocks, self.numeric_log_g(x, **scattered)])).tolist())

    def formula_shapes(self, parameters: Parameters) -> dict[str, Numbers]:
        """The shapes as `log_g` takes them, from parameters in the user's units."""
        return {
            name: parameters[name] / parameters["k"] if shape.spawner_units else parameters[name]
            for name, shape in self.shapes.items()
        }

    def log_recruits(self, spawners: ArrayLike, parameters: Parameters) -> Array:
        """log R for positive spawners. All arguments broadcast together."""
        k = parameters["k"]
        log_g = self.numeric_log_g(np.divide(spawners, k), **self.formula_shapes(parameters))
        return np.log(parameters["alpha"] * k) + log_g

    def recruits(self, spawners: ArrayLike, parameters: Parameters) -> Array:
        """R, which is 0 without spawners. All arguments broadcast together."""
        k = parameters["k"]
        x = np.maximum(np.divide(spawners, k), 1e-300)
        g = np.exp(self.numeric_log_g(x, **self.formula_shapes(parameters)))
        return parameters["alpha"] * k * g * np.not_equal(spawners, 0)

    def slope(self, spawners: ArrayLike, parameters: Parameters) -> Array:
        """dR/dS for positive spawners."""
        x = np.divide(spawners, parameters["k"])
        elasticity = self._elasticity.numeric(x, **self.formula_shapes(parameters))
        return self.recruits(spawners, parameters) / np.asarray(spawners) * elasticity

    def __repr__(self) -> str:
        return f"Curve({self.name!r}, parameters={['alpha', 'k', *self.shapes]})"

    def __reduce__(self) -> tuple[object, ...]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values |= {"log_g": self.formula, "shapes": dict(self.shapes), "paper_names": dict(self.paper_names)}
        return partial(Curve, **values), ()
