"""The reference points that an assessment's own file states. They are shown beside ours, and never used."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class OwnPoints:
    source: str
    """Whose they are, such as "the Stock Synthesis report"."""
    values: Mapping[str, float]
    """Under our names, such as f_msy, msy, s_msy and b_lim. Biomasses are in the spawners' units."""
    fbar: tuple[int, int] | None = None
    """The ages over which its F is a plain mean; None if it is not one."""
    f_basis: str = ""
    """If its F is anything else, what that is, such as "an exploitation rate"."""
    f_ratio: tuple[int, float] | None = None
    """Its latest year of fishing, with that year's F over its own F_MSY."""
    remark: str = ""
    """A sentence on what else a reader must know, such as that its MSY is a proxy."""
