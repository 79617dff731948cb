"""Sorting a researcher's labels in natural order."""

import re
from collections.abc import Iterable
from decimal import Decimal

_NUMBER = re.compile(
    r"""(
        (?:(?<![\w%°)\]])[-+−])?                  # after a letter or a digit, as in site-2, it is a hyphen
        (?: \d+(?:\.\d+){2,}                      # 1.2.10
          | [1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?!\d)
          | (?<![\d,])\d+,\d+(?![,.]?\d)          # a decimal comma, but not the list 1,2,3
          | (?:\d+(?:\.\d+)?|(?<![\w.])\.\d+)(?:e[-+]?\d{1,3}(?!\w))?
        )
    )""",
    re.VERBOSE,
)


def natural(label: str) -> tuple[list[str | list[Decimal]], str]:
    """A sort key that ignores letter case, and puts the numbers within labels in their order.

    So "size 2" comes before "size 10", "0.125" before "0.5", and "-10" before "-2".
    """
    parts = _NUMBER.split(label.casefold())
    return [_values(part) if place % 2 else part for place, part in enumerate(parts)], label


def in_order(labels: Iterable[str], first: Iterable[str] = ()) -> list[str]:
    """Return the distinct `labels`: those in `first` in its order, and then the rest in natural order."""
    present = set(labels)
    return [label for label in dict.fromkeys([*first, *sorted(present, key=natural)]) if label in present]


def _values(number: str) -> list[Decimal]:
    thousands = re.fullmatch(r"\D?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", number)
    number = number.replace("−", "-").replace(",", "" if thousands else ".")
    return list(map(Decimal, number.split(".") if number.count(".") > 1 else [number]))
