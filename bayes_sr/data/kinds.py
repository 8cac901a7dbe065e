"""The kinds of finding that several readers raise, and sentences that the readers' own kinds share."""

from bayes_sr.findings import Kind

ASSUMED = "The results assume that this is right."
CHECK_THE_FILE = "Check the file."
FEWER_YEARS = "The fit rests on the years that remain."
IN_THE_SCHEDULE = "Reference points depend on these values."
WRONG_PAIRS = "A wrong lag pairs spawners with other years' recruits, which changes every result."

AGES_READING = Kind("ages_reading", severity="note")
FIRST_AGE = Kind("first_age", "The youngest ages", reach=0.4, effect=IN_THE_SCHEDULE)
NO_AGES = Kind("no_ages", "No life history", reach=0.3, action=CHECK_THE_FILE)
READING = Kind("reading", severity="note")
LAG = Kind("lag", "The lag", reach=1, effect=WRONG_PAIRS, action="Check the recruits' age, and give it.")
UNDATED = Kind(
    "undated", severity="note", on_screen=True,
    meaning="The table has no years. So by default its rows are taken as independent, and none as recent.",
)  # fmt: skip
FEMALE_SPAWNERS = Kind("female_spawners", severity="note")
WINTER_RINGS = Kind(
    "winter_rings", "The lag", reach=1, effect=WRONG_PAIRS,
    action="For autumn spawners, add a year to the lag.",
)  # fmt: skip
