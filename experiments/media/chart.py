"""Vector charts in SVG, PDF, Vega or Vega-Lite, which are drawn as pictures when the study is built."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.core.errors import StudyError
from experiments.core.interface import Stimulus
from experiments.core.section import suggest
from experiments.media.medium import Medium, Source
from experiments.media.params import TAKERS, Param, takes_params
from stimuli.errors import StimulusError

if TYPE_CHECKING:
    from PIL.Image import Image

    from stimuli.vector.charts import Chart

THOROUGH = 20
"""How many Vega files a check lays out. Faults in the rest, and in other rows, show when they are drawn."""


class VectorChart(Medium):
    key = "chart"

    @staticmethod
    def takes(source: Source) -> bool:
        return source.file.lower().endswith((".svg", ".pdf", *TAKERS))

    def stimuli(self, source: Source) -> Iterator[Stimulus]:
        data = self._data(source)
        self.draw(data).check(self.warnings.append, thorough=source.id in self._thorough)
        yield Stimulus(source.id, {"file": source.file}, data)

    def size(self, source: Source) -> tuple[int, int]:
        return self.draw(self._data(source)).draw().size

    def files(self, source: Source) -> Iterable[Path]:
        return [source.path, *self.draw(self._data(source)).files()]

    @staticmethod
    def draw(data: Mapping[str, Any]) -> "Chart":
        from stimuli.vector.charts import Chart

        return Chart(Path(data["folder"]), data["chart"], data["values"])

    @staticmethod
    def still(folder: Path, source: Source) -> "Image | None":
        return None if source.params else VectorChart.draw(_data(folder, source, {})).draw()

    def _data(self, source: Source) -> dict[str, Any]:
        return _data(self.folder, source, self._values.get(source.id, {}))

    @cached_property
    def _thorough(self) -> set[str]:
        """The stimuli to lay out in a check: the first of each of the first Vega files."""
        first: dict[str, str] = {}
        for source in self.sources:
            if takes_params(source.file) and len(first) < THOROUGH:
                first.setdefault(source.file, source.id)
        return set(first.values())

    @cached_property
    def _values(self) -> dict[str, dict[str, Any]]:
        """For each stimulus, the values of its parameters, under the names that its chart declares."""
        given = [source for source in self.sources if source.params]
        files = {source.file: source for source in given}
        declared = {file: self.draw(_data(self.folder, one, {})).defaults() for file, one in files.items()}
        values: dict[str, dict[str, Any]] = {}
        used: set[str] = set()
        ignored: dict[tuple[str, str], None] = {}
        for source in given:
            defaults, params = declared[source.file], source.params
            own = {name: spelled for name in params if (spelled := _spelling(name, defaults))}
            try:
                values[source.id] = {
                    spelled: Param(*params[name]).like(defaults[spelled], name)
                    for name, spelled in own.items()
                }
            except StudyError as error:
                row = (source.row or 0) + 1
                raise StimulusError(f"{source.file}, in row {row} under the header: {error}") from None
            used |= own.keys()
            ignored |= {(source.file, name): None for name in params if name not in own}
        for file, name in ignored:
            lacks, known = f"{file} has no parameter '{name}'", declared[file]
            if name not in used:  # or every row would show the same chart
                hint = suggest(name, known) if known else 'Declare it under "params", or in Vega "signals".'
                raise StimulusError(f"{lacks}, which the column param_{name} sets. {hint}")
            self.warnings.append(f"{lacks}, so the column param_{name} does nothing in its rows.")
        return values


def _data(folder: Path, source: Source, values: Mapping[str, Any]) -> dict[str, Any]:
    # A built study's folder is named by its content, so a changed data file draws the chart again.
    return {"folder": str(folder), "chart": source.path.relative_to(folder).as_posix(), "values": values}


def _spelling(name: str, declared: Mapping[str, Any]) -> str | None:
    """The chart's own name for a parameter. As in other headers, letter case matters only if it must."""
    alike = [one for one in declared if one.casefold() == name.casefold()]
    return name if name in declared else alike[0] if len(alike) == 1 else None
