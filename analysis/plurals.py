"""English plurals and lists, for messages and reports."""

from collections.abc import Iterable


def plural(number: float, noun: str, nouns: str = "") -> str:
    """The form of `noun` that goes with `number`. Give `nouns` if the plural is not the noun with an s."""
    return noun if number == 1 else nouns or f"{noun}s"


def counted(number: int, noun: str, nouns: str = "") -> str:
    """A number with its noun, such as "1 trial", "1,200 trials" or "3 people"."""
    return f"{number:,} {plural(number, noun, nouns)}"


def listed(words: Iterable[str], conjunction: str) -> str:
    """One word or more as a list in a sentence, such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} {conjunction} {last}" if others else last
