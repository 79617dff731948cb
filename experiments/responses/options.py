"""What the responses share whose answers are made of listed values: options, panels or the row's images."""

import re
from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np

from analysis.reading.amounts import read_amount
from experiments.core.errors import StudyError
from experiments.core.interface import Row
from experiments.core.simulation.effects import YES, one_of
from experiments.core.widget import Answer, Option, as_options
from experiments.responses.cells import TableCell, folded, spelled, split
from experiments.responses.task import Task
from experiments.responses.viewer import Viewer


class OptionsTask(Task):
    @property
    def several(self) -> bool:
        """Whether one answer may hold several values."""
        return False

    def check_row(self) -> None:
        if len(set(self.options)) < len(self.options):
            raise StudyError("two of its options are the same.")

    def read_key(self, cell: TableCell) -> list[str]:
        parts = [cell.text] if cell.text in self.options else split(cell.text)
        return list(dict.fromkeys(self.option_named(part, cell) for part in parts))

    def option_named(self, name: str, cell: TableCell) -> str:
        """The one option that a name in the cell means."""
        options = self.options
        found = _images(name, options, cell) if self.among_images else _options(name, options)
        if len(found) != 1:
            raise StudyError(f"the answer '{name}' is not one of: {', '.join(options[:20])}.")
        return found[0]

    def given(self, answer: Answer) -> list[str]:
        """The options in an answer."""
        return spelled(answer.value)

    def score(self, widget: Any, answer: Answer) -> Row:
        given = self.given(answer)
        return {"response": given, "right": bool(given) and self.is_right(given)}

    def is_right(self, given: list[str]) -> bool:
        return set(given) == set(self.entry.answer) if self.several else given[0] in self.entry.answer

    def choose(self, viewer: Viewer) -> Sequence[str]:
        """The options that a simulated participant gives."""
        options, decided = self.options, viewer.decided
        if "response" in decided or "response first" in decided:
            first = YES in decided.get("response first", ())
            return [
                one_of(decided.get("response", options[:1] if first else options[1:]), options, viewer.rng)
            ]
        wanted, right = viewer.aim(options)
        if right:
            return wanted if self.several else wanted[:1]
        return self.mistake(wanted, viewer.rng)

    def mistake(self, wanted: Sequence[str], rng: np.random.Generator) -> Sequence[str]:
        """Draw an answer that is not the `wanted` one."""
        wrong = [option for option in self.options if option not in wanted] or self.options
        return [wrong[int(rng.integers(len(wrong)))]]

    def offered(self) -> object:
        return self.several, None if self.among_images else sorted(self.options)


class ListTask(OptionsTask):
    """A task whose options are those of the row or the block, or else the row's images."""

    has_options = True

    @property
    def options(self) -> Sequence[str]:
        return self.entry.options or self.settings.options or self.entry.images

    @property
    def among_images(self) -> bool:
        return not (self.entry.options or self.settings.options)

    def check_row(self) -> None:
        if self.among_images and self.entry.frame_ms and not self.entry.lengths:
            raise StudyError(
                "frame_ms plays its images in turn, so they cannot be chosen from. Give options, or remove "
                "frame_ms to show them side by side."
            )
        if len(self.options) < 2:
            self.check_single()
        super().check_row()

    def check_single(self) -> None:
        """Raise StudyError unless the row can be asked with its one option."""
        raise StudyError(
            "there is nothing to choose from. Give two options or more, or as many images with ; between."
        )

    def listed(
        self, rng: np.random.Generator, pair: Sequence[str] = ()
    ) -> tuple[list[Option], Sequence[str], Sequence[str]]:
        """The options, images and captions as they are shown.

        Images that are options and have no captions are lettered, unless there are two and `pair` names them.
        """
        images, captions = self.entry.images, self.entry.captions
        if not self.among_images:
            return list(map(Option, self.options)), images, captions
        places = rng.permutation(len(images)) if self.shuffles_images else range(len(images))
        images, captions = [images[i] for i in places], [captions[i] for i in places if captions]
        if not all(captions or [""]) and len(images) != len(pair):
            captions = list(ascii_uppercase[: len(images)])
        # An option without a label would show its value, which is the file's name.
        labels = captions if all(captions or [""]) else pair
        options = [Option(one, label or "?") for one, label in zip(images, labels, strict=True)]
        return options, images, captions


def labels_of(values: Sequence[str], options: Sequence[Option | str]) -> list[str]:
    """The labels under which a widget showed these values."""
    labels = {option.value: option.label for option in as_options(options)}
    return [labels[value] for value in values]


def _options(name: str, options: Sequence[str]) -> list[str]:
    found = [name] if name in options else [one for one in options if folded(one) == folded(name)]
    # A spreadsheet turns the answer 0.50 into 0.5, and leaves the list of options as it was typed.
    if not found and (amount := read_amount(name, ".")):
        return [one for one in options if read_amount(one, ".") == amount]
    return found


def _images(name: str, images: Sequence[str], cell: TableCell) -> list[str]:
    named = cell.images_named(name)
    placed = [image for place, image in enumerate(images, 1) if re.fullmatch(rf"0*{place}(\.0*)?", name)]
    if named and placed and placed[0] not in named:
        raise StudyError(
            f"the answer '{name}' may be the file {named[0]}, or the image in that position, "
            f"which is {placed[0]}. Write the file's name with its extension."
        )
    return placed or named
