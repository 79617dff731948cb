"""Text and pictures to read, with nothing to answer."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from experiments.core.errors import StudyError
from experiments.core.interface import BlockWording, Experiment, Person, Stimulus
from experiments.core.section import Section
from experiments.core.trial import Item, Page
from experiments.media.medium import Source
from experiments.media.raster import Raster
from stimuli.errors import StimulusError

File = Annotated[str, Field(min_length=1, max_length=1000)]


class TextPage(Section):
    text: str = ""
    """The page's text, in Markdown."""
    images: tuple[File, ...] = Field((), max_length=6)
    """Picture files to show side by side under the text, from the study file's folder."""


class Settings(TextPage):
    pages: tuple[TextPage, ...] = Field((), max_length=50)
    """Further pages, each with its own text and images."""

    @model_validator(mode="after")
    def _filled(self) -> Self:
        for number, page in enumerate(self.pages, 1):
            if not (page.text.strip() or page.images):
                raise ValueError(f"pages[{number}] is empty. Give it text or images, or remove it")
        return self

    @property
    def shown(self) -> list[TextPage]:
        return [page for page in (self, *self.pages) if page.text.strip() or page.images]


class Text(Experiment):
    """Read pages of your own text and pictures, with nothing to answer."""

    name = "text"
    title = "Text"
    has_trials = False
    starter: ClassVar = {"text": "## Before you begin\n\nThis study is about how people read charts.\n"}
    followed_by: ClassVar = (
        {
            "experiment": "form",
            "settings": {
                "questions": [{"name": "clear", "text": "Was that clear?", "options": ["Yes", "No"]}]
            },
        },
    )
    settings: Settings
    wording: BlockWording
    observer: Section

    @classmethod
    def inputs(cls, settings: Settings) -> Iterable[str]:
        return dict.fromkeys(name for page in settings.shown for name in page.images)

    @cached_property
    def _pictures(self) -> Raster:
        return Raster(Path(), [Source(name, name, path) for name, path in self.files.items()])

    def stimuli(self) -> list[Stimulus]:
        try:
            return [one for source in self._pictures.sources for one in self._pictures.stimuli(source)]
        except StimulusError as error:
            raise StudyError(f"images: {error}") from None

    def check_warnings(self) -> Iterable[str]:
        self.stimuli()  # the files' warnings come from checking them
        return dict.fromkeys(self._pictures.warnings)

    @classmethod
    def draw(cls, stimulus: Stimulus) -> object:
        return Raster.draw(stimulus.data)

    def plan(self, person: Person) -> Sequence[Item]:
        return [Page(page.text, page.images) for page in self.settings.shown]
