"""Analysing choices that have no right answer, as shares of options or as the numbers that they stand for."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from analysis.designs.images import marks
from analysis.methods.blocks import Block, Quantity
from analysis.methods.questions import Asked, guessed, numbers_of, shares
from analysis.reading.lists import split_list

NO_RESPONSE = "(no response)"
"""The other option of a row that has only one."""
_IN_TABLE = (
    "With no right answer, this is the share of the first option. Options and images are numbered as the "
    "study lists them, wherever they were shown."
)
_NATURAL = (
    "With no right answer and no list of options, this is the share of the first response in natural order."
)


class Offer(NamedTuple):
    """A row of the study's table, with the words that it offers to choose from, if any."""

    images: Sequence[str]
    condition: str
    item: str
    options: tuple[str, ...]
    coded: bool = False
    """Whether the options are a question's `values`."""


class Stated(NamedTuple):
    """What the study file says about a block. The defaults suit a table that came without its study file."""

    settings: Mapping[str, Any] = {}
    """The block's settings, of which the report reads factors, baseline and questions."""
    offers: Sequence[Offer] = ()
    fields: Sequence[str] = ()
    """The columns that hold further answers, which are analysed as questions."""
    scored: Mapping[str, Any] = {}
    """The question whose answer is the trial's response, if there is one."""
    open_ended: bool = True
    """Whether the study lists no options, so that the report must infer them from the answers."""
    plural: str = ""
    """What the responses are called, such as "orderings", where a note says that they were not analysed."""


class Choice(NamedTuple):
    options: tuple[str, ...]
    chosen: list[str]
    number: float | None = None


def read_choices(
    block: Block, rows: pd.DataFrame, stated: Stated
) -> tuple[pd.Series, list[Quantity], list[Asked]]:
    """Return the chosen numbers of a scale, the shares of other options, and the answers that are neither."""
    several = stated.scored.get("type") == "multiple"
    keys = rows.reindex(columns=["image", "condition", "item", "response"]).astype(object).fillna("")
    keys["response"] = keys["response"].mask(rows["timed_out"], NO_RESPONSE)
    # An adjustment names an image too, but that is no choice between the images.
    adjusted = rows.reindex(columns=["n_adjustments"]).dropna().index
    marked = marks.marked(rows, "point_x", "drawn_y", "placed_x").index
    keys = keys.drop(marked.union(adjusted))

    def read(offers: Sequence[Offer], keys: pd.DataFrame) -> dict[int, Choice]:
        reader = _reader(offers, several)
        return {row: one for row, *key in keys.itertuples(name=None) if (one := reader(*key))}

    found, about = read(stated.offers, keys), _IN_TABLE
    unknown = keys[~keys.index.isin(list(found)) & ~keys["response"].isin(["", NO_RESPONSE])]
    if stated.open_ended and (question := guessed("", unknown["response"]))["type"] != "text":
        found |= read([Offer((), "", "", tuple(question["options"]))], unknown)
        about = _NATURAL
    numbers = pd.Series({row: one.number for row, one in found.items() if not one.options}, dtype=float)
    named = {row: one for row, one in found.items() if one.options}
    left = []
    if "response" in rows and rows["response"].drop(list(found)).count():
        if len(marked):
            why = "marks with no right answer, which are only described"
        elif stated.scored.get("type") == "text":
            why = "free text"
        elif stated.plural:
            why = f"{stated.plural} with no right answer"
        else:
            why = "no right answer, and no options to compare"
        left.append(Asked(stated.scored.get("name", "response"), about=why))
    return numbers, _shares(block, named, several, about) if named else [], left


def _reader(offers: Sequence[Offer], several: bool) -> Callable[..., Choice | None]:
    # Rows that list the same options in different orders ask one question, and the first gives the order.
    orders: dict[frozenset[str], Offer] = {}
    by_image: dict[tuple[str, ...], list[Offer]] = {}
    for offer in offers:
        options = tuple(unicodedata.normalize("NFC", one).strip() for one in offer.options)
        first = orders.setdefault(frozenset(options), offer._replace(options=options))
        by_image.setdefault(tuple(offer.images), []).append(offer._replace(options=first.options))
    scale = cache(numbers_of)

    @cache
    def read(image: str, condition: str, item: str, response: str) -> Choice | None:
        images, chosen = split_list(image), [one.strip() for one in split_list(response)]
        if len(images) > 1 and len(chosen) == 1 and chosen[0] in images:
            places = tuple(f"image {place}" for place in range(1, len(images) + 1))
            return Choice(places, [places[images.index(chosen[0])]])
        own = by_image.get(tuple(images), list(orders.values()))
        fitting = [offer for offer in own if set(chosen) <= set(offer.options)]
        if not fitting:
            return None
        offer = max(fitting, key=lambda offer: (offer.condition == condition, offer.item == item))
        if not several and (numbers := scale(offer.options, offer.coded)):
            return Choice((), chosen, numbers.get(chosen[0]))
        return Choice(offer.options, chosen)

    return read


def _shares(block: Block, choices: dict[int, Choice], several: bool, about: str) -> list[Quantity]:
    """Return each option's share. An option is named by its text if all rows agree, or else by its place."""
    lists = {one.options for one in choices.values()}
    names = []
    for place in range(max(map(len, lists))):
        words = {options[place] for options in lists if place < len(options)}
        names.append(words.pop() if len(words) == 1 else f"option {place + 1}")
    if len(set(names)) < len(names):
        names = [f"option {place + 1}" for place in range(len(names))]
    chosen = {row: [names[one.options.index(word)] for word in one.chosen] for row, one in choices.items()}
    found = shares("choice", pd.Series(chosen).explode(), names, several)
    halves = all(len(options) == 2 and NO_RESPONSE not in options for options in lists) and not several
    conditions = block.conditions(block.rows.loc[list(choices)])
    if halves and len(conditions) == 1:
        found[0] = found[0]._replace(null=0.5, tested=conditions)
    return [found[0]._replace(about=about), *found[1:]]
