"""The demo: a short form of each built-in experiment."""

from pathlib import Path

from sqlalchemy import select

from experiments import registry
from experiments.template import study_file
from server import recruiters, studies
from server.rendering import Progress
from server.schema import participants
from server.simulation import Options, client_for, simulate
from server.store import Store

EXPERIMENTS = tuple(name for name in registry.BUILT_IN if name != "form")
PARTICIPANTS = 12


def write_study(experiment: str, folder: Path) -> Path:
    """The study file of one short form."""
    design, file = registry.find(experiment), folder / f"demo-{experiment}.toml"
    folder.mkdir(parents=True, exist_ok=True)
    list(design.starter_files(folder))
    settings = {**design.starter, **design.demo}
    file.write_text(
        study_file(experiment, design, settings, recruiters.configure({}), seed=1), encoding="utf-8"
    )
    return file


def write_studies(folder: Path) -> tuple[Path, ...]:
    folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    return tuple(write_study(experiment, folder) for experiment in EXPERIMENTS)


def populate(store: Store, progress: Progress) -> None:
    """Give simulated participants to each short form that has none."""
    with client_for(store, None) as client:
        for done, experiment in enumerate(EXPERIMENTS):
            progress(done, len(EXPERIMENTS))
            with store.db.read() as connection:
                study = studies.require(connection, f"demo-{experiment}")
                theirs = (participants.c.study_id == study.id, participants.c.kind == "simulated")
                filled = connection.scalar(select(participants.c.id).where(*theirs).limit(1))
            if not filled:
                simulate(store, study.name, PARTICIPANTS, client, Options(dropout=0.12))
