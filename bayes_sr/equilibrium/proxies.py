"""What status is taken against in place of F_MSY and S_MSY, as US and Canadian assessments do."""

import re
from typing import NamedTuple

from bayes_sr.arrays import Array
from bayes_sr.equilibrium.all_points import Shares, solve
from bayes_sr.equilibrium.points import ReferencePoints
from bayes_sr.errors import InputError
from bayes_sr.quantities import symbol

_AT_A_SHARE = re.compile(r"[fu]_(?P<of>spr|b)(?P<percent>\d+(?:\.\d+)?)")
_PER_RECRUIT = ("f_01", "f_max")


class Proxies(NamedTuple):
    f: str | None = None
    """The name of a reference point, such as f_spr40."""
    s: float | None = None
    """A share of the unfished spawners."""

    @classmethod
    def checked(cls, f: str | None, s: float | None) -> "Proxies":
        if f is not None:
            found = _AT_A_SHARE.fullmatch(str(f))
            if not (f in _PER_RECRUIT or (found and 1 < float(found["percent"]) < 100)):
                raise InputError(
                    "<f_proxy=> must name a reference point: 'f_spr40' for the F that leaves 40% of the "
                    f"spawners per recruit, 'f_b40' for 40% of the spawners, 'f_01' or 'f_max'; got {f!r}."
                )
        if s is not None and not (isinstance(s, int | float) and 0 < s < 1):
            raise InputError(
                f"<s_proxy=> is a share of the unfished spawners, such as 0.4 for 40%; got {s!r}."
            )
        return cls(f, s)

    def s_symbol(self) -> str:
        return "S_MSY" if self.s is None else f"S_{100 * self.s:g}%"

    def f_symbol(self, pressure: str) -> str:
        return symbol(pressure + (self.f or "f_msy")[1:])

    def f_draws(self, points: ReferencePoints) -> Array:
        """A share that the points lack is worked out for the same draws."""
        assert self.f is not None
        name = points.pressure + self.f[1:]
        found = _AT_A_SHARE.fullmatch(name)
        if found is None:
            if name not in points.values:
                raise InputError(
                    f"A stock that spawns once has no {symbol(self.f)}. Give <f_proxy='u_spr40'>."
                )
            return points.values[name]
        percent = float(found["percent"])
        name = f"{points.pressure}_{found['of']}{percent:g}"
        if name in points.values:
            return points.values[name]
        shares = Shares(spr=(percent,)) if found["of"] == "spr" else Shares(biomass=(percent,))
        return solve(points.parts, points.life_history, shares)[name]


NO_PROXIES = Proxies()
