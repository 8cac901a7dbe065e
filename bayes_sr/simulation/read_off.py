"""Read F_MSY, its range and the risk points off simulated curves, and choose where to simulate next."""

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.equilibrium.solver import MSY_SHARE
from bayes_sr.simulation.long_term import Outcome

RISK_LEVELS = {"f_p05": 0.05, "f_p50": 0.5}


def rising_through(f: Array, values: Array, level: float) -> float:
    """The first F at which the values reach the level; NaN if they start there or never do."""
    first = int(np.argmax(values >= level))
    if first == 0:
        return np.nan
    share = (level - values[first - 1]) / (values[first] - values[first - 1])
    return float(f[first - 1] + share * (f[first] - f[first - 1]))


def _peak(f: Array, landings: Array, noisy: bool) -> tuple[float, float]:
    """The top of a parabola through the highest points, which steadies it where the curve is flat."""
    top = int(landings.argmax())
    if 0 < top < len(f) - 1 and min(landings[top - 1], landings[top + 1]) > 0.9 * landings[top]:
        near = landings > (0.995 if noisy else 1.0) * landings[top]
        near[top - 1 : top + 2] = True
        bend, slope, height = np.polyfit(f[near] - f[top], landings[near] / landings[top], 2)
        best = f[top] - slope / (2 * bend) if bend < 0 else np.nan
        if f[near][0] < best < f[near][-1]:
            return float(best), float(landings[top] * (height - slope**2 / (4 * bend)))
    return float(f[top]), float(landings[top])


def read_off(f: Array, landings: Array, ssb: Array, risk: Array, noisy: bool) -> dict[str, float]:
    """The reference points; NaN for any that the grid does not contain."""
    best, msy = _peak(f, landings, noisy)
    top = int(landings.argmax())
    found = dict.fromkeys(["f_msy", "f_msy_lower", "f_msy_upper", "msy", "s_msy"], np.nan)
    if msy <= 0:
        found = dict.fromkeys(found, 0.0) | {"s_msy": float(ssb[0])}
    elif 0 < top < len(f) - 1:
        found |= {"f_msy": best, "msy": msy, "s_msy": float(np.interp(best, f, ssb))}
        found["f_msy_lower"] = rising_through(f[top::-1], -landings[top::-1], -MSY_SHARE * msy)
        found["f_msy_upper"] = rising_through(f[top:], -landings[top:], -MSY_SHARE * msy)
    return found | {name: rising_through(f, risk, level) for name, level in RISK_LEVELS.items()}


def is_noisy(outcome: Outcome) -> bool:
    """Whether landings vary among years and replicates, at the F that gives the most."""
    landings = outcome.quantiles[outcome.median("landings").argmax(), 0]
    return bool(landings[-1] - landings[0] > 1e-4 * landings[-1])


def points(outcome: Outcome) -> dict[str, float]:
    """The reference points by name, from the simulated medians and risk."""
    found = read_off(
        outcome.f, outcome.median("landings"), outcome.median("ssb"), outcome.risk, is_noisy(outcome)
    )
    if outcome.means.size:
        of_mean = read_off(
            outcome.f, outcome.means[:, 0], outcome.median("ssb"), outcome.risk, is_noisy(outcome)
        )
        found |= {"f_msy_mean": of_mean["f_msy"], "msy_mean": of_mean["msy"]}
    return found


def monte_carlo_errors(outcome: Outcome, seed: int) -> dict[str, float]:
    """Standard errors, by resampling the batches of replicates."""
    count = outcome.batches.shape[-1]
    noisy = is_noisy(outcome)
    whole = np.stack([outcome.median("landings"), outcome.median("ssb"), outcome.risk], axis=1)
    deviations = outcome.batches - outcome.batches.mean(axis=-1, keepdims=True)
    shares = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), 100) / count
    resampled = []
    for share in shares:
        landings, ssb, risk = (whole + deviations @ share).T
        resampled.append(read_off(outcome.f, landings, ssb, risk, noisy))
    errors = {}
    for name in resampled[0]:
        values = np.array([found[name] for found in resampled])
        enough = count > 1 and np.isfinite(values).sum() > 1
        errors[name] = float(np.nanstd(values)) if enough else np.nan
    return errors


def next_grid(outcome: Outcome, limit: float, with_risk: bool) -> Array:
    """Further F values: beyond the grid while a point is still missing, then closer around each point."""
    f = outcome.f
    found = points(outcome)
    missing = np.isnan(found["f_msy_upper"] + found.get("f_msy_mean", 0)) or (
        with_risk and outcome.risk.max() < 0.5
    )
    if missing and f[-1] < limit:
        return np.linspace(f[-1], min(2 * f[-1], limit), 5)[1:]
    top = int(outcome.median("landings").argmax())
    tolerance = 0.04 if is_noisy(outcome) else 1e-5
    steps = {top - 1, top} if found["msy"] > 0 else set()
    steps |= {int(np.searchsorted(f, v)) - 1 for name, v in found.items() if name.startswith("f_") and v > 0}
    wide = [i for i in sorted(steps) if f[i + 1] - f[i] > tolerance * max(f[i + 1], 0.02)]
    return np.array([f[i] + (f[i + 1] - f[i]) * share for i in wide for share in (1 / 3, 2 / 3)])
