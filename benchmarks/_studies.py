"""The built-in studies, at their published size or in their short forms, for benchmarks that take each."""

import argparse
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import product
from pathlib import Path

import tomlkit
from PIL import Image

from experiments.study import registry
from experiments.study.template import study_file
from server import recruiters
from server.storage.versions import Version
from server.studies import lookup
from server.studies.building import build
from server.studies.checking import load_study
from tests.support.lab import Lab

STUDIES = [name for name in registry.BUILT_IN if name not in registry.ASIDES]


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=STUDIES, metavar="NAME")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="build here, so that a rerun draws nothing"
    )
    parser.add_argument("--short", action="store_true", help="take the demo's short forms")


@contextmanager
def installed(options: argparse.Namespace) -> Iterator[tuple[Lab, dict[str, Version]]]:
    """Each chosen study as `perceptlab new` writes it, built."""
    with ExitStack() as stack:
        folder = options.keep or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        lab, versions = stack.enter_context(closing(Lab(folder.absolute()))), {}
        for name in options.studies:
            design, file = registry.find(name), lab.folder / f"{name}.toml"
            list(design.starter_files(lab.folder))
            settings = {**design.starter, **(design.demo if options.short else {})}
            file.write_text(study_file(name, design, settings, recruiters.configure({}), seed=1), "utf-8")
            build(lab.store, load_study(file))
            with lab.store.db.read() as connection:
                versions[name] = lab.store.versions.get(
                    connection, lookup.require(connection, name).version_id
                )
        yield lab, versions


def four_conditions(folder: Path, name: str, between: bool = False, planned: bool = False) -> Path:
    """An `images` study file with eight items and right answers. Its plan is about a rating of confidence."""
    rows = ["image,condition,item,answer"]
    for shade, (condition, item) in enumerate(product("abcd", range(8))):
        (folder / "pictures").mkdir(exist_ok=True)
        Image.new("L", (200, 200), shade).save(folder / "pictures" / f"{condition}{item}.png")
        rows.append(f"{condition}{item}.png,{condition},{item},{'AB'[item % 2]}")
    (folder / "rows.csv").write_text("\n".join(rows), "utf-8")
    settings: dict[str, object] = {"folder": "pictures", "table": "rows.csv", "options": ["A", "B"]}
    block = {"experiment": "images", "settings": settings, "wording": {"prompt": "Which?"}}
    study: dict[str, object] = {"seed": 1, "consent": "Will you take part?", "blocks": [block]}
    if between:
        settings["between"] = ["condition"]
    if planned:
        settings["questions"] = [{"name": "sure", "text": "How sure?", "type": "scale", "min": 1, "max": 5}]
        study["analysis"] = {"outcomes": [{"name": "sure", "scale": "ordinal"}]}
    (file := folder / f"{name}.toml").write_text(tomlkit.dumps(study), "utf-8")
    return file
