"""Names that tell results apart by what differs between them."""

from collections.abc import Sequence


def differences(names: Sequence[str], features: Sequence[Sequence[str]]) -> list[list[str]]:
    """For each result, those of its features that some other of the same name lacks."""
    found = []
    for name, own in zip(names, features, strict=True):
        namesakes = [other for same, other in zip(names, features, strict=True) if same == name]
        found.append([word for word in own if not all(word in other for other in namesakes)])
    return found


def in_brackets(words: Sequence[str]) -> str:
    """Such as " (drift, sst)", to follow a name; empty if there are no words."""
    return f" ({', '.join(words)})" if words else ""
