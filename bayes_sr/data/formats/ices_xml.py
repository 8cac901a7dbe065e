"""The XML file in which an assessment is sent to, and fetched from, the ICES Stock Assessment Graphs."""

import re
from xml.etree import ElementTree

import pandas as pd

from bayes_sr.data.formats import files
from bayes_sr.errors import DataError


def is_ices_xml(text: str) -> bool:
    return text.lstrip().startswith("<") and "<Fish_Data" in text


def ices_xml_frame(text: str, origin: str) -> pd.DataFrame:
    """A row for each year, with the assessment's own fields in every row, as in the database's export."""
    if re.search(r"<!(?:DOCTYPE|ENTITY)", text):
        raise DataError(
            f"{origin} declares XML entities, which an ICES file does not. Remove that declaration."
        )
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise DataError(
            f"{origin} is an ICES XML file, but is not whole ({error}). Export it again."
        ) from None
    years = [child for child in root if _name(child) == "Fish_Data"]
    if not years:
        raise DataError(f"{origin} has no Fish_Data directly under its {_name(root)}. Give one assessment.")
    files.check_shape(origin, len(years), len(root) - len(years) + max(map(len, years)))
    of_assessment = _fields(root)
    return pd.DataFrame([_fields(year) | of_assessment for year in years])


def _name(element: ElementTree.Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]


def _fields(element: ElementTree.Element) -> dict[str, str]:
    return {_name(child): child.text.strip() for child in element if child.text and child.text.strip()}
