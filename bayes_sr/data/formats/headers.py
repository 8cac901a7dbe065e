"""What column headers mean, whatever their case, spacing and units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_RARE_BROOD_YEAR = _set("byr byear bryear bryr")
_ESCAPEMENT = "escapement escapements escape escap escp escpmt escmt esc spawners spawner spawn spwn spwnrs"
_SPAWNING_BIOMASS = "ssb spawningbiomass spawningstockbiomass spawnbiomass spawnerbiomass spawningoutput"
_RECRUITMENT = "recruits recruit recruitment rec recs return returns"


def _qualified(qualifiers: str, names: str) -> frozenset[str]:
    """Each name with each qualifier before or after it, as in "total recruits" and "recruits total"."""
    pairs = product(qualifiers.split(), names.split())
    return frozenset(key for qualifier, name in pairs for key in (qualifier + name, name + qualifier))


_OF_SPAWNERS = (
    "total tot adult female fem effectivefemale brood broodyear broodyr totalbroodyear totalbroodyr annual "
    "estimated"
)
_RARE_BIOMASS = _qualified(_OF_SPAWNERS, _SPAWNING_BIOMASS) | _set("spawnbiomass maturebiomass matbio")
_RARE_SPAWNERS = (
    _qualified(_OF_SPAWNERS, _ESCAPEMENT)
    | _set("spwn spwnr spwnrs spawnr spn escap escape escp escpmt escmt ets efs totalspawnersbroodyear")
) - _set("totalescapement totalspawners femalespawners")
RECRUITS_AT_AGE = "recruitsatage"
"""The key of a header such as R_3, which may also be one age class of a brood table."""
_RARE_RECRUITS = (
    _qualified("total tot adult brood broodyear estimated", _RECRUITMENT)
    | _set(f"ntotrec predrecr {RECRUITS_AT_AGE}")
) - _set(
    "totalreturn totalreturns totalrecruits totalrecruitment adultreturn adultreturns broodreturn "
    "broodreturns returntotal recruitstotal"
)
RARE = _RARE_BROOD_YEAR | _RARE_SPAWNERS | _RARE_RECRUITS | (_RARE_BIOMASS - _set("totalssb femalessb"))
"""Names that count only where no column has a usual one."""
BROOD_YEAR = _RARE_BROOD_YEAR | _set(
    "broodyear broodyr brood by yearclass cohort spawningyear spawnyear spawnyr"
)
YEAR = BROOD_YEAR | _set("year years yr tsyear annee jahr ano ar aar jaar")
BIOMASS = _RARE_BIOMASS | _set(
    "ssb sb stocksize spawningstock spawningbiomass spawningstockbiomass spawningstockbiomassssb spawnbio "
    "spawnerbiomass spawningoutput spawningstocksize totalssb femalessb"
)
SPAWNERS = (
    _RARE_SPAWNERS
    | BIOMASS
    | _qualified("parent parental", _ESCAPEMENT)
    | _set(
        "s spawner spawners spawn escapement escapements esc totalescapement totalspawners "
        "spawningescapement femalespawners spawnerabundance parents parentstock"
    )
)
RECRUITS = _RARE_RECRUITS | _set(
    "r rec recs recr recruit recruits recruitment return returns totalreturn totalreturns totalrecruits "
    "totalrecruitment adultreturn adultreturns broodreturn broodreturns returntotal recruitstotal"
)
JUVENILES = _set("smolt smolts femalesmolts fry juveniles")
HARVEST = _set(
    "harvest harvests catch catches totalharvest totalcatch harvesttotal catchtotal landings h c harv"
)
RUN = _set("run runs totalrun runtotal totrun runsize totalrunsize n")
"""Escapement and harvest together."""
RUN_YEAR = _set("runyear runyr returnyear returnyr yearofreturn")
TOTAL = _set("total sum tot")
RECRUIT_AGE = _set("recruitmentage recruitage recage agerec ageatrecruitment agerecruitment agerecruits")
STOCK = (
    _set("stock"),
    _set("stk stockid fishstock stockkeylabel stockcode"),
    _set("stockname stocklong"),
)
PLACE = _set("population river stream system")
OTHER_PLACE = _set("cuname cu conservationunit location popname populationname basin species")
"""These name the stock only where years would otherwise repeat."""
ROLES = YEAR | SPAWNERS | RECRUITS | HARVEST

_UNITS = _set(
    "t tonne tonnes ton tons mt kt kg g lb lbs metric thousand thousands million millions billion billions "
    "in of x number numbers num no n fish individuals ind count est estimate value median mean best"
)
# With one of these in brackets, a column is something computed from the quantity, not the quantity.
_DERIVED = _set(
    "low lower lo high higher hi upper min max se sd cv ci var log ln resid residual pred predicted"
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]|\{[^{}]*\}")
_SCALE = re.compile(
    r"(?<![0-9])(?:x ?)?(?:1?(?:[, ]?000)+s?|10 ?(?:\^|\*\*) ?-?\d|10[369]|1?e\+?0?[369])(?![0-9])"
)
_AGE = re.compile(
    r"(?<![a-z])(?:at[ _.]*)?age[ _.:=-]*(\d{1,2})(?![.,-]?\d)|(?<![0-9])(\d)[ -]?(?:group|gp)\b"
)


@dataclass(frozen=True)
class Header:
    """A header reduced to a key such as `ssb`, and the age that it states."""

    key: str
    age: int | None = None


def plain(text: str) -> str:
    """Text without the differences that cannot be seen: kinds of space, and ways to compose an accent."""
    if not text.isascii():
        text = re.sub(r"[\u00a0\u2007\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
        text = text.replace("\u200b", "").replace("\ufeff", "")
    return text.strip()


def folded(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


@lru_cache(maxsize=4096)
def parse(label: str) -> Header:
    text = unicodedata.normalize("NFKD", label[:200])
    text = "".join(c for c in text if not unicodedata.combining(c))
    whole = folded(_BRACKETS.sub("", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(r"^recruits?[ _]0$", "recruits age 0", text).replace("-e00", "")
    text = re.sub(r"(?<=[a-z])(?<! at)(?:at)?age(?=[ _.]?\d)", " age", text)
    asides = " ".join(_BRACKETS.findall(text))
    if _DERIVED & set(re.findall(r"[a-z]+", asides)) or re.search(r"per spawner|r/s|\d ?%", asides):
        return Header(folded(text))
    found = _AGE.search(text)
    paired = re.search(r"(?<!un)(?<!not )lagged|year.?class|cohort|brood|spawning year", asides)
    age = int(found[1] or found[2]) if found and not paired else None
    if bare := re.fullmatch(r"(?:r|recr?|recruits?|recruitment)[ _.]?(\d)", _BRACKETS.sub("", text).strip()):
        return Header(RECRUITS_AT_AGE, None if paired else int(bare[1]))
    if whole in YEAR.union(SPAWNERS, RECRUITS, *STOCK):
        return Header(whole, age)
    text = _SCALE.sub(" ", _AGE.sub(" ", _BRACKETS.sub(" ", text)))
    words = re.findall(r"[^\W\d_]+|\d+|/", text)
    return Header("".join([word for word in words if word not in _UNITS] or words), age)


def is_year_name(label: str) -> bool:
    return parse(label).key in YEAR


_BEFORE_AGE = (
    r"(?:x|a|r|rec|recruits?|ret|returns?)?[ _.(-]*(?:at[ _.]*)?"
    r"(?:(?:total[ _.]*)?age(?:[ _.]*class)?)?[ _.-]*"
)
_AFTER_AGE = r"\+?(?:[ _.-]*(?:years?|yrs?|y)(?:[ _.-]*(?:olds?|o))?)?[ _.)]*(?:returns?|recruits?|fish)? *"


def return_age(label: str) -> int | None:
    """The total age of the fish in a brood table's column, such as `1.2`, `Age 4` or `recruits.4`."""
    text = _BRACKETS.sub(lambda found: found[0] if "age" in found[0].lower() else "", label[:60]).lower()
    text = unicodedata.normalize("NFKC", text)
    if found := re.fullmatch(_BEFORE_AGE + r"(\d)[._,](\d)" + _AFTER_AGE, text):
        # European notation counts winters in fresh water and at sea, but not the winter in the gravel.
        return int(found[1]) + int(found[2]) + 1
    found = re.fullmatch(_BEFORE_AGE + r"([1-9])" + _AFTER_AGE, text)
    return int(found[1]) if found else None


def return_ages(labels: Mapping[int, str]) -> dict[int, int]:
    """`return_age` of the labels that have one. Only together do they show Gilbert-Rich ages like 4_2."""
    pairs = {}
    ages = {}
    for j, label in labels.items():
        if found := re.fullmatch(_BEFORE_AGE + r"(\d)(?:[._,]|sub)?(\d)[ )]*", label[:60].lower()):
            pairs[j] = (int(found[1]), int(found[2]))
        age = return_age(label)
        if age is not None:
            ages[j] = age
    if len(pairs) < 2 or ages.keys() - pairs.keys():
        return ages
    oldest = max(pairs.values())[0]
    youngest = 2 if oldest > 4 else 3
    if oldest > 3 and all(total >= max(youngest, left) and left >= 1 for total, left in pairs.values()):
        return {j: total for j, (total, _) in pairs.items()}
    # Without a mark between the digits, 10, 11 and 12 are more likely plain ages.
    european = all(fresh <= 4 and 1 <= sea <= 6 for fresh, sea in pairs.values())
    return {j: fresh + sea + 1 for j, (fresh, sea) in pairs.items()} if european and not ages else ages
