"""Text for places that cannot take every character: spreadsheets, Windows consoles, and shells."""

import codecs
import os
import re
import shlex
import sys
from collections.abc import Iterable

_IN_ASCII = str.maketrans(
    {"–": "-", "−": "-", "×": "x", "±": "+/-", "∞": "inf", "…": "...", "†": "*", "‡": "**"}
)
"""Every sign that our own words use."""
_QUOTED = r"(?<!\w)'[^'\n]*'(?!\w)"
_FILE_NAME = r"\S*(?:[/\\]\S|\.[A-Za-z]\w)\S*"
_PLAIN_WORD = re.compile(r"[\w%+=:./\\-]+")
STAND_INS = "bayes_sr_stand_ins"
"""For a stream's `errors`: a character that it lacks is written in ASCII."""


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_IN_ASCII)
    return lacking.encode("ascii", "replace").decode(), error.end


codecs.register_error(STAND_INS, _stand_in)


def printable(text: str) -> str:
    """As standard output can show it."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, STAND_INS).decode(encoding)


def own_words_in_ascii(text: str, names: Iterable[str] = ()) -> str:
    """The user's text stays as it is: these names, file names, and anything in quotes."""
    if text.isascii():
        return text
    if text == "–":  # It marks an empty cell.
        return ""
    theirs = [re.escape(name) for name in sorted(names, key=len, reverse=True) if not name.isascii()]
    pieces = re.split(f"({'|'.join([*theirs, _QUOTED, _FILE_NAME])})", text)
    # A spreadsheet would take 3-6 for a date.
    pieces[::2] = [re.sub(r"(?<=\d)–(?=\d)", " to ", ours).translate(_IN_ASCII) for ours in pieces[::2]]
    return "".join(pieces)


def command_line(*words: str, windows: bool = os.name == "nt") -> str:
    """Quoted for this system's shell. On Windows, both Command Prompt and PowerShell take double quotes."""
    if not windows:
        return shlex.join(words)
    return " ".join(word if _PLAIN_WORD.fullmatch(word) else _in_double_quotes(word) for word in words)


def _in_double_quotes(word: str) -> str:
    # Backslashes are doubled only where a quote follows them.
    escaped = re.sub(r'(\\*)("|$)', r"\1\1\2", word).replace('"', '""')
    return f'"{escaped}"'
