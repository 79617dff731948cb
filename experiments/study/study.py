"""The Study, which joins a procedure to the experiment of each block, and loading one from its file."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from experiments.core.columns import check_columns
from experiments.core.errors import StudyError
from experiments.core.interface import Experiment, Person, Stimulus, seeded
from experiments.core.section import with_former_values
from experiments.study import registry
from experiments.study.cells import Cells
from experiments.study.members import check_members
from experiments.study.plan.settings import Plan
from experiments.study.studyfile import Procedure, StudyFile, parse_plan, parse_source, read_source

MAX_CELLS = 10_000

Catalogs = Callable[[int], Iterable[Stimulus]]
"""Gives the stored stimuli of a block, by its index."""


class Study:
    """A procedure with its experiments, ready to run.

    `locate` finds a file that the procedure names. `stored` gives a block's stimuli as they were built, which
    spares a serving worker from generating them.
    """

    def __init__(
        self,
        procedure: Procedure,
        locate: Callable[[str], Path] = Path,
        stored: Catalogs | None = None,
    ) -> None:
        self.procedure, self.stored = procedure, stored
        self.plan = procedure.analysis if isinstance(procedure, StudyFile) else Plan()
        self.files: dict[str, Path] = {}
        self.experiments: list[Experiment] = []
        for index, block in enumerate(procedure.blocks):
            where = f"blocks[{index + 1}]"
            own = (
                self._locate(block.experiment, locate, where) if registry.is_file(block.experiment) else None
            )
            try:
                kind = registry.find(block.experiment, own)
            except StudyError as error:
                raise StudyError(f"{where}.experiment: {error}") from None
            settings, wording, observer = registry.parse_sections(kind, dict(block), where)
            files = {name: self._locate(name, locate, where) for name in kind.inputs(settings)}
            # A second block of one experiment gets stimuli of its own.
            repeat = sum(earlier.experiment == block.experiment for earlier in procedure.blocks[:index])
            seed = int(seeded(procedure.seed, repeat).integers(2**62)) if repeat else procedure.seed
            built = partial(stored, index) if stored else None
            self.experiments.append(kind(settings, wording, observer, seed, files, built))
            if procedure.between:
                self.experiments[-1].study_factors = procedure.between

    def _locate(self, name: str, locate: Callable[[str], Path], where: str) -> Path:
        path = self.files[name] = locate(name)
        if not path.exists():
            raise StudyError(f"{where}: '{name}' does not exist. Paths start at the study file's folder.")
        return path

    def check(self) -> None:
        """Refuse what only shows once the blocks are seen together."""
        for index, (block, experiment) in enumerate(
            zip(self.procedure.blocks, self.experiments, strict=True)
        ):
            if block.experiment not in registry.BUILT_IN:
                check_members(experiment)
            check_columns(
                experiment.codebook(), block.require.column if block.require else None, f"blocks[{index + 1}]"
            )
            if block.time_limit_minutes and not experiment.has_trials:
                raise StudyError(
                    f"blocks[{index + 1}].time_limit_minutes: it has no trials to time. Remove it."
                )
        for name, blocks in self.cells.shuffles.items():
            if len(blocks) == 1:
                raise StudyError(
                    f'blocks[{blocks[0] + 1}].shuffle: no other block has shuffle = "{name}". Give the same '
                    "name to each block that is to change places with it, or remove it."
                )
        if self.cell_count > MAX_CELLS:
            raise StudyError(
                f"blocks: together they make {self.cell_count} cells; the limit is {MAX_CELLS}. "
                "Counterbalance fewer things, or choose a sample that divides its table's rows evenly."
            )

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.procedure, self.experiments)

    @property
    def cell_count(self) -> int:
        return self.cells.count

    def cell_name(self, cell: int) -> str:
        return self.cells.name(cell)

    def person(self, block: int, cell: int, seed: int) -> Person:
        """A participant as one block sees them."""
        return Person(self.cells[cell].blocks[block], seed * 64 + block)

    def resolved(self) -> dict[str, Any]:
        """Return the procedure with every default written out, so that a later default cannot change it."""
        values = self.procedure.model_dump(mode="json", include=set(Procedure.model_fields))
        for block, experiment in zip(values["blocks"], self.experiments, strict=True):
            block.update({part: getattr(experiment, part).model_dump(mode="json") for part in registry.PARTS})
        return values


def stored_procedure(resolved: Mapping[str, Any], locate: Callable[[str], Path]) -> Procedure:
    """Return the procedure that `Study.resolved` stored, in this release or an earlier one."""
    blocks = []
    for block in resolved["blocks"]:
        reference = block["experiment"]
        kind = registry.find(reference, locate(reference) if registry.is_file(reference) else None)
        blocks.append({**block, **registry.stored_sections(kind, block)})
    return Procedure.model_validate(with_former_values(Procedure, {**resolved, "blocks": blocks}))


@dataclass(frozen=True)
class Loaded:
    """A study file, read and validated."""

    path: Path
    source: str
    file: StudyFile
    study: Study
    built: bool = False
    """Whether the file is a stored version, whose stimuli the study then has."""


def load(
    path: Path,
    locate: Callable[[str], Path] | None = None,
    built: Callable[[Loaded], Catalogs | None] = lambda loaded: None,
) -> Loaded:
    """Read a study file. A StudyError names the file, the key and the remedy.

    `locate` is asked for each file that the study names before it is read or run, and may refuse it.
    `built` returns the stored stimuli if the file is a version that has been built. They passed the checks
    of their day, so the file's tables are not read again.
    """
    with in_file(path):
        source = read_source(path)
        file = parse_source(source, path.stem)
        study = Study(file, locate or (lambda name: (path.parent / Path(name).expanduser()).resolve()))
        if stored := built(Loaded(path, source, file, study)):
            return Loaded(path, source, file, Study(file, study.files.__getitem__, stored), built=True)
        study.check()
    return Loaded(path, source, file, study)


def load_plan(path: Path) -> Plan:
    """Read a file for its `[analysis]` tables alone."""
    with in_file(path):
        plan = parse_plan(read_source(path))
        if not plan.model_fields_set:
            raise StudyError(
                'it has no analysis plan. Add [[analysis.outcomes]] and, under it, name = "COLUMN".'
            )
    return plan


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Put the file's name before each line of any `StudyError` that is raised within."""
    try:
        yield
    except StudyError as error:
        raise StudyError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None


def single(
    experiment: str, seed: int = 1, folder: Path = Path(), **block: Mapping[str, Any] | float
) -> Study:
    """A study of one block, without a file: `single("lie-factor", settings={...}, observer={...})`."""
    procedure = Procedure.model_validate({"seed": seed, "blocks": [{"experiment": experiment, **block}]})
    return Study(procedure, lambda name: folder / name)
