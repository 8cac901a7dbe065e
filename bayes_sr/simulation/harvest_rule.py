"""`HarvestRule`: how F or the catch follows the size of the stock."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.arrays import Array
from bayes_sr.curves.support import one_number
from bayes_sr.errors import InputError, unknown
from bayes_sr.simulation.opening import Opening
from bayes_sr.words import number

RAMPS = ("f", "catch")


@dataclass(frozen=True)
class HarvestRule:
    """A target F, which is cut as SSB falls from a trigger to a cutoff. Give rules to `project`.

    Parameters
    ----------
    f
        The target F, at or above the trigger.
    trigger
        The SSB below which fishing is cut. By default it never is.
    cutoff
        The SSB at or below which there is no fishing.
    ramp
        What falls in a straight line between the two: "f", as for ICES, Alaska, Japan and Canada; or
        "catch", as in the 40-10 rule of the US Pacific coast.
    max_change
        The most that the catch may fall and rise in a year, as shares: (0.2, 0.25), or one number for both.
        It holds only while SSB is at or above the trigger, and not after a year without a catch.

    Examples
    --------
    >>> import bayes_sr as bsr
    >>> print(bsr.HarvestRule(f=0.3, trigger=60_000, cutoff=20_000))
    F = 0.3, falling from an SSB of 60,000 to none at 20,000
    """

    f: float
    trigger: float = 0.0
    cutoff: float = 0.0
    ramp: str = "f"
    max_change: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("f", "trigger", "cutoff"):
            object.__setattr__(self, name, one_number(name, getattr(self, name)))
        if self.cutoff > self.trigger:
            raise InputError(
                f"The rule's cutoff ({number(self.cutoff)}) is above its trigger ({number(self.trigger)}). "
                "Fishing is cut from the trigger down to the cutoff, so give a trigger that is no lower."
            )
        if self.ramp not in RAMPS:
            raise unknown("ramp", self.ramp, RAMPS)
        if self.max_change is not None:
            object.__setattr__(self, "max_change", _checked_changes(self.max_change))

    def __str__(self) -> str:
        text = f"F = {self.f:.6g}"
        if self.trigger:
            what = "" if self.ramp == "f" else " with the catch"
            text += f",{what} falling from an SSB of {number(self.trigger)} to none at {number(self.cutoff)}"
        if isinstance(self.max_change, tuple):
            fall, rise = self.max_change
            text += f"; the catch changes by at most -{100 * fall:g}% and +{100 * rise:g}% a year"
            if self.trigger:
                text += " above the trigger"
        return text

    def share(self, ssb: Array) -> Array:
        """How far up the ramp this SSB is, from 0 to 1."""
        if self.trigger == self.cutoff:
            return (ssb > self.cutoff).astype(float)
        return np.clip((ssb - self.cutoff) / (self.trigger - self.cutoff), 0, 1)

    def advise(self, now: Opening, ssb: Array, error: Array) -> tuple[Array, Array]:
        """The F, and the catch that is taken in its place; NaN where F stands.

        `ssb` is as it is perceived, and `error` multiplies F.
        """
        share = self.share(ssb)
        below = ssb < self.trigger
        f = self.f * error * (share > 0)
        if self.ramp == "f":
            f *= share
        catch = np.full(f.shape, np.nan)
        if self.ramp == "f" and self.max_change is None:
            return f, catch

        at_f = now.catch_at(f)
        if self.ramp == "catch":
            # The catch at the target F is in proportion to SSB. This is the share of that at the trigger.
            on_ramp = below & (share > 0)
            catch[on_ramp] = at_f[on_ramp] * self.trigger / ssb[on_ramp] * share[on_ramp]
        if isinstance(self.max_change, tuple):
            fall, rise = self.max_change
            limited = np.clip(at_f, (1 - fall) * now.last_catch, (1 + rise) * now.last_catch)
            binds = ~below & (now.last_catch > 0) & (limited != at_f)
            catch[binds] = limited[binds]
        return f, catch


def _checked_changes(given: float | tuple[float, float]) -> tuple[float, float]:
    shares = [one_number("max_change", share) for share in np.ravel(np.asarray(given, object)).tolist()]
    if len(shares) == 1:
        shares *= 2
    if len(shares) != 2 or shares[0] > 1:
        raise InputError(
            "`max_change` is the largest fall and rise in the catch, as shares: (0.2, 0.25) for -20% and "
            f"+25%; got {given!r}."
        )
    return shares[0], shares[1]
