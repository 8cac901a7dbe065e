"""What column headers mean, whatever their case, spacing and units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_RARE_BROOD_YEAR = _set("byr byear bryear bryr")
_RARE_SPAWNERS = _set(
    "spwn spwnr spwnrs spawnr spn escap escape escmt spawnerstotal spawnertotal spawntotal totspawn "
    "totspawners totalspawn totesc totalesc escapementtotal adultspawners adultescapement "
    "effectivefemalespawners"
)
_RARE_RECRUITS = _set(
    "rectotal rectot totrec totalrec ntotrec totrecruits totalrecruit recruittotal returnstotal "
    "adultrecruits predrecr"
)
RARE = _RARE_BROOD_YEAR | _RARE_SPAWNERS | _RARE_RECRUITS
"""Names that count only where no column has a usual one."""
BROOD_YEAR = _RARE_BROOD_YEAR | _set(
    "broodyear broodyr brood by yearclass cohort spawningyear spawnyear spawnyr"
)
YEAR = BROOD_YEAR | _set("year years yr tsyear annee jahr ano ar aar jaar")
BIOMASS = _set(
    "ssb sb stocksize spawningstock spawningbiomass spawningstockbiomass spawningstockbiomassssb spawnbio "
    "spawnerbiomass spawningoutput spawningstocksize totalssb femalessb"
)
SPAWNERS = (
    _RARE_SPAWNERS
    | BIOMASS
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
TOTAL = _set("total sum tot")
RECRUIT_AGE = _set("recruitmentage recruitage recage agerec ageatrecruitment agerecruitment agerecruits")
STOCK = (
    _set("stock"),
    _set("stockid fishstock stockkeylabel stockcode"),
    _set("stockname stocklong"),
)
PLACE = _set("population river stream system")
OTHER_PLACE = _set("cuname cu conservationunit location popname populationname")
"""These name the stock only where years would otherwise repeat."""
ROLES = YEAR | SPAWNERS | RECRUITS | HARVEST

_UNITS = _set(
    "t tonne tonnes ton tons mt kt kg g lb lbs metric thousand thousands million millions billion billions "
    "in of x number numbers no n fish individuals ind count est estimate value median mean best"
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
    if whole in YEAR.union(SPAWNERS, RECRUITS, *STOCK):
        return Header(whole, age)
    text = _SCALE.sub(" ", _AGE.sub(" ", _BRACKETS.sub(" ", text)))
    words = re.findall(r"[^\W\d_]+|\d+|/", text)
    return Header("".join([word for word in words if word not in _UNITS] or words), age)


def is_year_name(label: str) -> bool:
    return parse(label).key in YEAR


def return_age(label: str) -> int | None:
    """The total age of the fish in a brood table's column, such as `1.2`, `Age 4` or `recruits.4`."""
    text = _BRACKETS.sub(lambda found: found[0] if "age" in found[0].lower() else "", label).lower()
    start = r"(x|a|r|rec|recruits?|returns?)?[ _.(-]*(?:at[ _.]*)?(age)?[ _.-]*"
    if found := re.fullmatch(start + r"(\d)[._,](\d)[ )]*", text):
        # European notation counts winters in fresh water and at sea, but not the winter in the gravel.
        return int(found[3]) + int(found[4]) + 1
    found = re.fullmatch(start + r"([1-9])\+?[ _.)]*(?:returns?|recruits?)? *", text)
    return int(found[3]) if found else None


def return_ages(labels: Mapping[int, str]) -> dict[int, int]:
    """`return_age` of the labels that have one. Only together do they show Gilbert-Rich ages like 4_2."""
    start = r"(?:x|a|r|rec|recruits?|returns?)?[ _.(-]*(?:at[ _.]*)?(?:age)?[ _.-]*"
    pairs = {}
    ages = {}
    for j, label in labels.items():
        if found := re.fullmatch(start + r"(\d)(?:[._,]|sub)?(\d)[ )]*", label.lower()):
            pairs[j] = (int(found[1]), int(found[2]))
        age = return_age(label)
        if age is not None:
            ages[j] = age
    if len(pairs) < 2 or ages.keys() - pairs.keys():
        return ages
    if (
        all(total >= max(3, left) and left >= 1 for total, left in pairs.values())
        and max(pairs.values())[0] > 3
    ):
        return {j: total for j, (total, _) in pairs.items()}
    # Without a mark between the digits, 10, 11 and 12 are more likely plain ages.
    european = all(fresh <= 4 and 1 <= sea <= 6 for fresh, sea in pairs.values())
    return {j: fresh + sea + 1 for j, (fresh, sea) in pairs.items()} if european and not ages else ages
