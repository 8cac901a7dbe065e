"""Whether the schedule from a Stock Synthesis report gives the report's own figures and, if not, why."""

from collections.abc import Iterator

from bayes_sr.arrays import Array
from bayes_sr.data.formats.synthesis.ages import Life
from bayes_sr.data.formats.synthesis.biology import unfished_per_recruit
from bayes_sr.data.formats.synthesis.curve import OwnCurve
from bayes_sr.data.formats.synthesis.model import Point
from bayes_sr.data.formats.synthesis.points import FBasis, OwnMsy
from bayes_sr.data.kinds import AGES_READING
from bayes_sr.findings import Finding, Kind
from bayes_sr.words import number, together_with

_CLOSE = 0.02
_OWN_TABLE = "To use another life history, give a table by age with <ages=>."
REPORT_SPR0 = Kind("report_spr0", "Unfished spawners per recruit differ from the report's", reach=3)
BYCATCH_FLEET = Kind(
    "bycatch_fleet", "Bycatch is held fixed", reach=3,
    meaning=": bycatch is held fixed, as in the report's reference points, so its F is part of M. F and "
    "yield are those of the other fleets, and 'unfished' means with bycatch alone.",
)  # fmt: skip
REPORT_RETENTION = Kind(
    "report_retention", "Discards are scaled to the report's", reach=0.4,
    meaning=": the report gives discards by age only for its forecast, so they are scaled to land the same "
    "share of the dead catch as its MSY does.",
)  # fmt: skip
REPORT_UNCHECKED = Kind("report_unchecked", "Not checked against the report's MSY", reach=3)
REPORT_PROXY = Kind("report_proxy", severity="note")
REPORT_MSY = Kind("report_msy", "The report's MSY is not reproduced", reach=4)
REPORT_DEAD_CATCH = Kind("report_dead_catch", "The report maximises dead catch", reach=4)


def schedule_findings(life: Life, curve: OwnCurve, msy: OwnMsy) -> list[Finding]:
    """How well the schedule gives the report's figures, and how it was made."""
    return [*_unfished(life), *_bycatch(life), *_retention(life), *_at_msy(life, curve, msy), _reading(life)]


def _close(ours: Array | float, theirs: float) -> bool:
    return abs(float(ours) / theirs - 1) <= _CLOSE


def _against(name: str, ours: Array | float, theirs: float) -> str:
    return f"{name} {number(float(ours), 4)} against {number(theirs, 4)}"


def _left_by_bycatch(life: Life) -> float:
    """The share of the unfished spawners per recruit that the fixed fleets leave."""
    return float(life.model.per_recruit(0.0).spawners / life.biology.spr0)


def _spr0(life: Life) -> float:
    """The schedule's unfished spawners per recruit, without any bycatch."""
    return life.schedule.biology.spr0 / _left_by_bycatch(life)


def _spr0_error(life: Life) -> float:
    return float(abs(_spr0(life) / unfished_per_recruit(life.fleets.by_age.report) - 1))


def _other_biology(life: Life) -> str:
    """Why unfished spawners per recruit are not the report's."""
    by_age = life.fleets.by_age
    if by_age.changes_sex:
        return "Its fish change sex, which a schedule cannot show."
    if not by_age.report.derived("SSB_unfished") > 0:
        return "The schedule has recent biology, and the report's figure that of the first year."
    return "The report does not list the mortality or spawning output that its reference points used."


def _unfished(life: Life) -> Iterator[Finding]:
    stated = unfished_per_recruit(life.fleets.by_age.report)
    if _spr0_error(life) > 1e-3:
        yield REPORT_SPR0.finding(
            ": the schedule does not give the report's unfished spawners per recruit. "
            + _other_biology(life),
            f"It gives {_spr0(life):.5g}, against {stated:.5g}.",
            _OWN_TABLE,
            value=float(_spr0(life) / stated),
        )


def _bycatch(life: Life) -> Iterator[Finding]:
    if life.fixed:
        fleets = together_with(f"fleet {fleet} at F {number(f)}" for fleet, f in life.fixed.items())
        left = _left_by_bycatch(life)
        yield BYCATCH_FLEET.finding(
            seen=f"That is {fleets}, which leaves {left:.0%} of the spawners per recruit.", value=left
        )


def _retention(life: Life) -> Iterator[Finding]:
    if life.landed_before is not None:
        point = life.model.per_recruit(life.effort)
        share = float(point.landings / point.dead)
        yield REPORT_RETENTION.finding(
            seen=f"That is {share:.1%}, for {life.landed_before:.1%}.",
            value=share,
            minor=abs(share - life.landed_before) <= 0.1,
        )


def _at_msy(life: Life, curve: OwnCurve, msy: OwnMsy) -> Iterator[Finding]:
    why_not = ""
    if not msy.stated:
        why_not = "the run did not calculate one"
    elif msy.unfished:
        why_not = "that is at no fishing at all, so the run's search for it failed"
    elif not curve.known:
        why_not = "its curve is not one that we know, or its parameters are not listed"
    if why_not:
        text = f": the schedule is not checked against the report's MSY, since {why_not}."
        if not life.mix_stated and life.fleets.rates.shape[1] > 1:
            text += " The mix of fleets is that of the last fished year."
        yield REPORT_UNCHECKED.finding(text, minor=not msy.stated)
        return

    # This is what our results give: the schedule's greatest landings.
    ours = life.schedule.peak(curve, lambda point: point.landings)
    if msy.proxy:
        text = f": the report's MSY is a proxy, set at {msy.proxy}, so the schedule is checked there."
        seen = (
            f"Under its curve the greatest landings are {number(float(ours.landings), 4)}, at an SSB of "
            f"{number(float(ours.spawners), 4)}."
        )
        yield REPORT_PROXY.finding(text, seen)
        ours = life.schedule.equilibrium(life.schedule.effort_at(msy.spr * life.biology.spr0), curve)

    # Without landings of its own, the report can be compared only in dead catch.
    name, catch, stated = "dead catch", ours.dead, msy.dead
    if msy.landings > 0:
        name, catch, stated = "landings", ours.landings, msy.landings
    seen = f"At MSY: {_against('SSB', ours.spawners, msy.spawners)}; {_against(name, catch, stated)}."
    size = float(max(abs(ours.spawners / msy.spawners - 1), abs(catch / stated - 1)))
    if size <= _CLOSE:
        text = f": under the report's own curve, the schedule gives its SSB and {name} at MSY within 2%."
        yield REPORT_MSY.finding(text, seen, value=size, minor=True)
        return

    lead = ": under the report's own curve, the schedule does not give its MSY."
    if _whole_model_agrees(life, curve, msy) and (cause := _other_aim(life, msy)):
        yield REPORT_DEAD_CATCH.finding(f"{lead} {cause}", seen, value=size)
    else:
        yield REPORT_MSY.finding(f"{lead} {_cause(life, curve, msy)}", seen, _OWN_TABLE, value=size)


def _whole_model_agrees(life: Life, curve: OwnCurve, msy: OwnMsy) -> bool:
    """Whether all the morphs and fleets give the report's MSY, when it is sought as the report seeks it."""
    counts_bycatch = life.counts_bycatch(msy)

    def dead(point: Point) -> Array:
        return point.dead + point.fixed_dead if counts_bycatch else point.dead

    def landings(point: Point) -> Array:
        return point.landings + point.fixed_landings

    if msy.proxy:
        point = life.model.equilibrium(life.effort, curve)
    else:
        point = life.model.peak(curve, landings if msy.of_landings else dead)
    if msy.dead > 0:
        return _close(point.spawners, msy.spawners) and _close(dead(point), msy.dead)
    return _close(point.spawners, msy.spawners) and _close(landings(point), msy.landings)


def _other_aim(life: Life, msy: OwnMsy) -> str:
    """What the report counts as yield and we do not; "" if nothing."""
    point = life.model.per_recruit(life.effort)
    extras = []
    if point.landings < 0.999 * point.dead and not msy.of_landings and not msy.proxy:
        extras.append("dead discards")
    if life.counts_bycatch(msy) or point.fixed_landings > 0:
        extras.append("the catch of its bycatch fleets")
    if not extras:
        return ""
    return (
        f"Its yield includes {together_with(extras)}, and ours is landings alone. Counted its way, the two "
        "agree within 2%."
    )


def _cause(life: Life, curve: OwnCurve, msy: OwnMsy) -> str:
    """The first step from biology to MSY at which our figures leave the report's."""
    if life.fleets.by_age.changes_sex or _spr0_error(life) > _CLOSE / 2:
        return _other_biology(life)
    if _whole_model_agrees(life, curve, msy):
        return "Its sexes or growth groups are fished too differently for one schedule to stand for them."

    point = life.model.equilibrium(life.effort, curve)
    each = life.model.per_recruit(life.effort)
    if not _close(each.spawners, msy.spr * life.biology.spr0):
        return "No F of its fleets, as it lists them, gives the SPR of its MSY."
    if not _close(point.spawners, msy.spawners):
        if curve.has_old_survival_formula(msy.spr, msy.spawners):
            return (
                "Its MSY is from a formula for the survival curve that does not give that curve's "
                "equilibrium, and that Stock Synthesis has since corrected."
            )
        if curve.varies:
            return "Its curve changes through the years, and its MSY is not under the one that it lists."
        return "Its SSB and SPR at MSY are not an equilibrium of the curve that it lists."
    if life.gives_catch_of(msy) and msy.proxy:
        return "The two agree in dead catch, and differ in how much of it is landed."
    if life.gives_catch_of(msy):
        return (
            "The two agree at the report's F, but that is not where its catch is greatest: its search "
            "stopped at a limit on F, or short of the peak."
        )
    if not life.mix_stated and life.fleets.rates.shape[1] > 1:
        return "It does not show the mix of fleets at its MSY, so the schedule has the last fished year's."
    if point.landings < 0.999 * point.dead:
        return "Its catch per recruit differs: it lists discards by age only for the forecast, not for MSY."
    return "Its catch per recruit is not what the selectivity and weights that it lists give."


def _reading(life: Life) -> Finding:
    first, last = life.fbar
    basis = FBasis.of(life.fleets.by_age.report)
    both_sexes = not life.biology.female.all()
    whose = " of females" if both_sexes else ""
    if life.has_report_f:
        parts = [f"F is the mean over ages {first}-{last}, as in the report"]
    elif basis.ages == life.fbar:
        parts = [f"F is the plain mean{whose} over ages {first}-{last}, and the report's is {basis.words}"]
    else:
        parts = [f"F is that{whose} at age {first}, the most selected, and the report's is {basis.words}"]
    parts.append("maturity times stock_weight is spawning output")
    if both_sexes:
        parts.append("catch weights include the catch of males")
    if life.biology.pope:
        parts.append("its harvest rates are turned into F = -ln(1 - rate)")
    if life.biology.start.sum() > 1.001 or not life.fleets.by_age.settled.all():
        parts.append("M leaves out the time before recruits settle")
    return AGES_READING.finding(f": {'; '.join(parts)}.")
