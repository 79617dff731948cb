"""Checking a researcher's own pages for mistakes, without running them."""

import posixpath
import re
from collections.abc import Container, Iterator
from pathlib import Path
from urllib.parse import unquote

from analysis.decoding import decode
from analysis.errors import DataError
from experiments.core.errors import StudyError
from experiments.core.plain import to_json
from experiments.core.trial import Trial
from experiments.study.flow import Flow
from server.storage.versions import ROOM
from server.studies.page_files import SCRIPTS, TYPES, PageFiles, ending, page_files, text_of
from server.studies.page_markup import OUR_SCRIPTS, Markup

MAX_FILE_BYTES = 50_000_000

_REMOTE = r"(?:(?:https?|wss?):)?//[^\s\"'`]+"
_IMPORT = re.compile(rf"""(?:^|;)[ \t]*(?:import|export)\b[\w\s{{}},*$]{{0,2000}}["']({_REMOTE})""", re.M)
_LATE_IMPORT = re.compile(rf"""\bimport\(\s*["'`]({_REMOTE})""")
_FETCH = re.compile(rf"""(?:\b(?:fetch|csv|tsv|json|url)\(|@import|\burl["']?\s*:)\s*["'`]?({_REMOTE})""")


def check_pages(flow: Flow, block: int, stimuli: Container[str]) -> list[str]:
    """Refuse a page of the block that could not run, and return the warnings about the rest."""
    pages, fields = flow.study.experiments[block].own_pages(), dict[str, set[str]]()
    if stray := [name for name in pages if name not in stimuli]:
        raise StudyError(f"blocks[{block + 1}]: own_pages names '{stray[0]}', which is not a stimulus.")
    for step in flow.start(0, 0, block):
        if isinstance(trial := step.item, Trial) and trial.response.page_fields is not None:
            if page := pages.get(trial.images[0]):
                fields.setdefault(page.file, set()).update(trial.response.page_fields)
            else:
                widget = type(trial.response).__name__
                raise StudyError(f"blocks[{block + 1}]: a {widget} needs a page as its first image.")
    try:
        return [
            warning
            for folder, files in page_files(flow.study, block).items()
            for warning in _check_folder(folder, files, fields)
        ]
    except StudyError as error:
        raise StudyError(f"blocks[{block + 1}]: {error}") from None


def _check_folder(folder: Path, files: PageFiles, fields: dict[str, set[str]]) -> Iterator[str]:
    names = list(dict.fromkeys(page.file for page in files.pages))
    if missing := [name for name in names if name not in files.paths]:
        raise StudyError(f"{folder.name} has no page '{missing[0]}'.")
    for name in (*names, *files.served):
        if not files.paths[name].resolve().is_relative_to(folder.resolve()):
            raise StudyError(f"{name} is a link to a file outside the folder. Put a copy there instead.")
        if files.paths[name].stat().st_size > MAX_FILE_BYTES:
            raise StudyError(f"{name} is over the {MAX_FILE_BYTES // 10**6} MB that a page's file may have.")
    for name in sorted(files.wanted - files.served.keys()):
        yield (
            f"{name}: a page refers to it, but it is never served, because {files.withheld(name)}. If the "
            "page needs it, give it a file with only its data, and no name such as 'answer'."
        )
    scripts = {name: text_of(path) for name, path in files.served.items() if ending(name) in SCRIPTS}
    for name, code in scripts.items():
        _refuse_remote(name, _IMPORT.findall(code))
    for name in names:
        try:
            markup = Markup(decode(files.paths[name].read_bytes()))
        except DataError:
            raise StudyError(f"{name} is not in the encoding UTF-8. Save it as that.") from None
        yield from _check_page(name, markup, files)
        texts = [markup.text, *scripts.values(), *(to_json(page.params) for page in files.pages)]
        for field in sorted(fields.get(name, ())):
            if not any(field in text for text in texts):
                yield f"{name}: nothing in it names the field '{field}'. Submit stays off until that is sent."


def _check_page(name: str, markup: Markup, files: PageFiles) -> Iterator[str]:
    code = "\n".join(markup.code)
    mapped = re.findall(rf':\s*"({_REMOTE})', "\n".join(markup.import_maps))
    _refuse_remote(name, [*markup.scripts, *mapped, *_IMPORT.findall(code), *_LATE_IMPORT.findall(code)])
    for address in markup.scripts:
        if fault := _fault(name, address, files):
            raise StudyError(f"{name} loads the script {address[:200]}, {fault}")
    for address in dict.fromkeys([*markup.others, *_FETCH.findall(markup.text)]):
        if fault := _fault(name, address, files):
            yield f"{name}: it loads {address[:200]}, {fault}"
    if markup.frames:
        yield f"{name}: it has a frame or an embedded object of its own, which will stay empty."


def _refuse_remote(name: str, addresses: list[str]) -> None:
    if remote := [one[:200] for one in dict.fromkeys(addresses) if re.match(_REMOTE, one, re.I)]:
        raise StudyError(
            f"{name} loads {' and '.join(remote[:10])} from another host, which a page cannot reach. Save "
            "each script in the page's folder, and load it from there."
        )


def _fault(page: str, address: str, files: PageFiles) -> str | None:
    """Why the page will not get what is at this address, as the end of a sentence."""
    if re.match(_REMOTE, address, re.I):
        return "but a page cannot reach another host. Save a copy in its folder."
    if not address or address.lower().startswith(("data:", "blob:", "#")):
        return None
    path = unquote(re.split(r"[?#]", address)[0]).replace("\\", "/")
    found = posixpath.normpath(posixpath.join(ROOM, posixpath.dirname(page), path))
    if posixpath.basename(found) in OUR_SCRIPTS and not found.startswith(("/", "..")):
        return None
    if not found.startswith(f"{ROOM}/") or ":" in path:
        return "which is outside the folder. Put it inside, and give its path from the page."
    if (found := found.removeprefix(f"{ROOM}/")) not in files.paths:
        return "which is not in the folder. Capital letters count."
    if ending(found) not in TYPES:
        return f"but a page can load only files that end in {', '.join(sorted(TYPES))}."
    return None
