"""Slow, plain calculations to test against. Nothing here uses the package's mathematics."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import logsumexp


def _quadratic(x, delta=0.5):
    return np.where(x <= 1 - delta, x, np.where(x >= 1 + delta, 1.0, x - (x - 1 + delta) ** 2 / (4 * delta)))


def _logistic(x, theta=0.2):
    difference = np.logaddexp(0, 1 / theta) - np.logaddexp(0, (1 - x) / theta)
    return theta * (1 + np.exp(-1 / theta)) * difference


def _bent(x, gamma=0.1):
    c = np.sqrt(1 + gamma**2 / 4)
    return (x + c - np.sqrt((x - 1) ** 2 + gamma**2 / 4)) / (1 + 1 / c)


G = {
    "beverton_holt": lambda x: x / (1 + x),
    "ricker": lambda x: x * np.exp(-x),
    "hockey_stick": lambda x: np.minimum(x, 1),
    "quadratic_hockey_stick": _quadratic,
    "logistic_hockey_stick": _logistic,
    "smooth_hockey_stick": lambda x: -np.expm1(-x),
    "bent_hyperbola": _bent,
    "shepherd": lambda x, gamma: x / (1 + x**gamma),
    "deriso_schnute": lambda x, gamma: x * np.maximum(1 - gamma * x, 0) ** (1 / gamma),
    "generalized_ricker": lambda x, gamma: x * np.exp(-(x**gamma)),
    "depensatory_beverton_holt": lambda x, delta: x**delta / (1 + x**delta),
    "hockey_beverton_blend": lambda x, w=0.5: w * np.minimum(x, 1) + (1 - w) * x / (1 + x),
}
SHAPES = {
    "quadratic_hockey_stick": ("delta", 0.05, 1.0),
    "logistic_hockey_stick": ("theta", 0.03, 3.0),
    "bent_hyperbola": ("gamma", 0.02, 3.0),
    "shepherd": ("gamma", 0.6, 3.0),
    "deriso_schnute": ("gamma", -1.4, 0.9),
    "generalized_ricker": ("gamma", 0.5, 2.5),
    "depensatory_beverton_holt": ("delta", 1.1, 3.0),
    "hockey_beverton_blend": ("w", 0.0, 1.0),
}


def shape_at(curve, share):
    """The curve's shape, this share of the way through a plausible range."""
    if curve not in SHAPES:
        return {}
    name, low, high = SHAPES[curve]
    return {name: low + share * (high - low)}


def per_recruit(table, f, plus_group=True):
    """Spawners and yield per recruit, following a cohort one age at a time."""
    alive, spawners, landed, rows = (
        1.0,
        0.0,
        0.0,
        table if isinstance(table, list) else table.to_dict("records"),
    )
    for index, row in enumerate(rows):
        fishing = f * row["selectivity"]
        z = row["m"] + fishing
        if plus_group and index == len(rows) - 1:
            alive /= 1 - np.exp(-z)
        early = row["m"] * row.get("m_before_spawning", 0) + fishing * row.get("f_before_spawning", 0)
        spawners += alive * np.exp(-early) * row["maturity"] * row["stock_weight"]
        weight = row.get("landed_fraction", 1) * row.get("landings_weight", row["catch_weight"])
        landed += alive * fishing / z * (1 - np.exp(-z)) * weight
        alive = alive * np.exp(-z)
    return spawners, landed


def equilibrium_x(g, a):
    """The largest x with a g(x) = x, from a scan and a bisection."""
    x = np.geomspace(1e-6, 1e6, 1500)
    above = np.flatnonzero(a * g(x) > x)
    return brentq(lambda v: a * g(v) - v, x[above[-1]], x[above[-1] + 1], rtol=1e-14) if len(above) else 0.0


def best_f(yield_at, top):
    """The F of highest yield, by scans that close in."""
    low, high = 0.0, top
    for points in (80, 12, 12, 12, 12, 12, 12, 12, 12):
        grid = np.linspace(low, high, points)
        best = int(np.argmax([yield_at(f) for f in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    return grid[best]


def lognormal_log_density(log_value, ends):
    low, high = np.log(ends)
    return -0.5 * ((log_value - (low + high) / 2) / ((high - low) / 3.919928)) ** 2


def grid_posterior(rows, curve, priors, shape_values=({},), shape_log_prior=(0.0,)):
    """Marginal CDFs of log alpha, log k and log sigma, by summing the posterior on a grid."""
    s, y = rows["spawners"].to_numpy(), np.log(rows["recruits"].to_numpy())
    axes = {}
    for name, points in (("alpha", 360), ("k", 360), ("sigma", 90)):
        low, high = np.log(priors[name])
        axes[name] = np.linspace(low - 0.6 * (high - low), high + 0.6 * (high - low), points)
    a, k, sigma = np.ix_(*axes.values())
    prior = sum(
        lognormal_log_density(axis, priors[name]) for name, axis in zip(axes, (a, k, sigma), strict=True)
    )
    density = 0.0
    for shapes, log_weight in zip(shape_values, shape_log_prior, strict=True):
        with np.errstate(divide="ignore", invalid="ignore"):
            g = np.maximum(G[curve](s / np.exp(axes["k"])[:, None], **shapes), 1e-200)
        rest = y - axes["k"][:, None] - np.log(g)
        squares = len(s) * (rest.var(axis=1)[None, :, None] + (rest.mean(axis=1)[None, :, None] - a) ** 2)
        density = density + np.exp(prior + log_weight - len(s) * sigma - squares / (2 * np.exp(2 * sigma)))
    cdfs = {}
    for index, (name, axis) in enumerate(axes.items()):
        mass = density.sum(axis=tuple(i for i in range(3) if i != index))
        cdfs[name] = axis, (np.cumsum(mass) - mass / 2) / mass.sum()
    return cdfs


def integrated(rows, curve, priors, shapes=({},), shape_log_prior=(0.0,)):
    """The log evidence, and the CDF of log k, by sums over k, sigma and rho with dense normal algebra.

    `priors` has central 95% ranges; one for rho makes the errors AR(1). The shapes' weights must sum to 1.
    """
    s, y, years = rows["spawners"].to_numpy(), np.log(rows["recruits"].to_numpy()), rows["year"].to_numpy()

    def axis(ends, points, reach):
        z = np.linspace(-reach, reach, points)
        return np.mean(ends) + z * np.ptp(ends) / 3.919928, -(z**2) / 2 + np.log(
            (z[1] - z[0]) / np.sqrt(2 * np.pi)
        )

    log_k, k_prior = axis(np.log(priors["k"]), 900, 5)
    log_sigma, sigma_prior = axis(np.log(priors["sigma"]), 70, 3.5)
    linked, rho_prior = axis(np.arctanh(priors["rho"]), 36, 4) if "rho" in priors else (np.zeros(1), [0.0])
    mean, variance = np.log(priors["alpha"]).mean(), (np.ptp(np.log(priors["alpha"])) / 3.919928) ** 2
    total = np.full(len(log_k), -np.inf)
    for shape, shape_prior in zip(shapes, shape_log_prior, strict=True):
        with np.errstate(all="ignore"):
            g = np.clip(np.nan_to_num(G[curve](s / np.exp(log_k)[:, None], **shape)), 1e-200, None)
        rest = y - log_k[:, None] - np.log(g) - mean
        for rho, weight in zip(np.tanh(linked), rho_prior, strict=True):
            correlation = rho ** np.abs(years - years[:, None])
            inverse, noise = np.linalg.inv(correlation), np.exp(2 * log_sigma)[:, None]
            # log alpha adds its variance to every entry of the covariance: a rank-one update.
            update = 1 + variance * inverse.sum() / noise
            squares = ((rest @ inverse) * rest).sum(axis=1) / noise
            squares = squares - variance * (rest @ inverse.sum(axis=1) / noise) ** 2 / update
            volume = len(s) * np.log(2 * np.pi * noise) + np.linalg.slogdet(correlation)[1] + np.log(update)
            terms = logsumexp(sigma_prior[:, None] - (squares + volume) / 2, axis=0)
            total = np.logaddexp(total, terms + weight + shape_prior + k_prior)
    mass = np.exp(total - logsumexp(total))
    return logsumexp(total), (log_k, np.cumsum(mass) - mass / 2)


def ranges(fit):
    return {row.parameter: (row.lower, row.upper) for row in fit.priors.itertuples()}


def best_log_likelihood(rows, curve, shapes=({},)):
    """The highest lognormal likelihood of log R over a dense grid of k, polished."""
    s, y = rows["spawners"].to_numpy(), np.log(rows["recruits"].to_numpy())

    def height(log_k, shape):
        with np.errstate(all="ignore"):
            variance = (y - np.log(G[curve](s / np.exp(log_k)[..., None], **shape))).var(axis=-1)
        return np.nan_to_num(-len(s) / 2 * (np.log(2 * np.pi * variance) + 1), nan=-1e9)

    grid, best = np.linspace(np.log(s.min()) - 8, np.log(s.max()) + 8, 6000), -np.inf
    for shape in shapes:
        scanned = height(grid, shape)
        start = grid[scanned.argmax()]
        found = minimize_scalar(
            lambda v, p=shape: -height(np.array(v), p), bounds=(start - 0.01, start + 0.01)
        )
        best = max(best, scanned.max(), -found.fun)
    return best


def age_table(first_age=1, early=0.0, a50=3.0, m=0.2):
    """A small schedule, with some mortality before spawning if `early`."""
    step = np.arange(8)
    weight = 5 * (1 - np.exp(-0.3 * (step + 1))) ** 3
    columns = {"age": first_age + step, "m": m, "maturity": np.clip((step - 1) / 3, 0, 1)}
    columns |= {"stock_weight": weight, "catch_weight": 1.1 * weight}
    columns |= {"selectivity": 1 / (1 + np.exp(-2 * (step + 1 - a50)))}
    return pd.DataFrame(columns | {"m_before_spawning": early, "f_before_spawning": early / 2})


def series(spawners, recruits, years=None, stock="made up"):
    years = np.arange(len(spawners)) + 1980 if years is None else years
    return pd.DataFrame({"stock": stock, "year": years, "spawners": spawners, "recruits": recruits})


def estimates(result, column="estimate"):
    return result.summary().set_index("quantity")[column]
