"""The keys that name a trial table and the folder of its images."""

from typing import Annotated

from pydantic import Field

from experiments.core.section import TableOptions
from experiments.media.medium import PAGE_SIZE
from experiments.responses.task import Name
from experiments.trials.settings import TrialSettings

Side = Annotated[int, Field(ge=50, le=2000)]


class Files(TableOptions):
    folder: Name
    """The folder of images, from the study file's folder. They may be SVG, PDF, Vega or Vega-Lite too."""
    table: Name
    """A row for each trial. It needs the column image, and may have condition, item, answer, level, practice,
    attention_check, prompt, options, captions, exposure_ms, frame_ms and time_limit_ms. A column param_NAME
    sets the parameter NAME of a Vega or Vega-Lite chart. Other columns are copied to the data."""


class TableSettings(TrialSettings, Files):
    page_size: tuple[Side, Side] = PAGE_SIZE
    """The [width, height] in CSS pixels of the frame in which an .html file is shown."""
