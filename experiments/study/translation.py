"""Filling in the built-in translations of the participant's wording when a study file is read.

A stored version has every phrase of its release written out, so it keeps the wording that it began with.
"""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from experiments.core.plain import plain
from experiments.study import registry

_FOLDER = Path(__file__).with_name("languages")
LANGUAGES = tuple(sorted(file.stem for file in _FOLDER.glob("*.toml")))
_TEXTS = ("title", "consent", "debrief")
_RIGHT_TO_LEFT = {"ar", "arz", "ckb", "dv", "fa", "he", "iw", "prs", "ps", "sd", "ug", "ur", "yi"}
_RIGHT_TO_LEFT_SCRIPTS = {"arab", "aran", "hebr", "nkoo", "syrc", "thaa"}


@cache
def phrases(language: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{language}.toml").read_text("utf-8"))


def direction(tag: str) -> str:
    """Return "ltr" or "rtl" for a language tag. A script in the tag, as in "az-Arab", decides."""
    language, _, rest = tag.lower().partition("-")
    script = rest.partition("-")[0]
    if len(script) == 4 and script.isalpha():
        return "rtl" if script in _RIGHT_TO_LEFT_SCRIPTS else "ltr"
    return "rtl" if language in _RIGHT_TO_LEFT else "ltr"


def completed(wording: BaseModel, tag: str) -> dict[str, str]:
    """Return a stored version's wording, with translations of the phrases that later releases added."""
    language = tag.partition("-")[0].lower()
    said = phrases(language)["wording"] if language in LANGUAGES else {}
    return dict(wording) | {key: said[key] for key in said.keys() - wording.model_fields_set}


def translated(values: Mapping[str, Any], design: type[BaseModel]) -> dict[str, Any]:
    """Return a study file's values, with translations wherever the file has no wording of its own.

    Values of the wrong type pass through, for validation to report.
    """
    language = str(values.get("language", "")).partition("-")[0].lower()
    if language not in LANGUAGES:
        return dict(values)
    said = phrases(language)
    found = _filled(values, {key: said[key] for key in _TEXTS}, design)
    if isinstance(own := values.get("wording", {}), dict):
        found["wording"] = said["wording"] | own
    if isinstance(blocks := values.get("blocks"), list):
        found["blocks"] = [_block(one, said) if isinstance(one, dict) else one for one in blocks]
    return found


def _filled(given: Mapping[str, Any], words: Mapping[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Translate the keys that are absent or still have their English default, which `new` writes."""
    english = {key: plain(model.model_fields[key].default) for key in words}
    return {**given, **{key: words[key] for key in words if given.get(key, english[key]) == english[key]}}


def _block(block: dict[str, Any], said: Mapping[str, Any]) -> dict[str, Any]:
    name, wording, settings = block.get("experiment"), block.get("wording", {}), block.get("settings", {})
    if not (isinstance(name, str) and isinstance(wording, dict) and isinstance(settings, dict)):
        return block
    if name not in said["blocks"]:
        return block
    models = registry.sections(registry.find(name))
    # The default page about a built-in table is dropped beside another table, and is known by its English.
    replaced = {key.replace("table_", "about_") for key in settings if key.startswith("table_")}
    words = {key: text for key, text in said["blocks"][name].items() if key not in replaced}
    questions, ready = settings.get("questions"), name == "demographics"
    if ready:
        # Validated as written, so that a mistake is reported under the block's number and in its own words.
        try:
            chosen = models["settings"].model_validate(settings).questions
        except ValueError:
            return block
        questions = [one.model_dump(mode="json", exclude_defaults=True) for one in chosen]
    if isinstance(questions, list):
        settings = {**settings, "questions": [_question(one, said["questions"], ready) for one in questions]}
    return {**block, "settings": settings, "wording": _filled(wording, words, models["wording"])}


def _question(question: Any, known: Mapping[str, str], ready: bool) -> Any:
    """Translate a question's visible text. Its stored values are the same in every language."""
    if not isinstance(question, dict):
        return question
    changed: dict[str, Any] = {"other": known["Other"]} if question.get("other") is True else {}
    if ready and question["text"] in known:
        changed |= {
            key: known.get(question[key], question[key]) for key in ("text", "other") if key in question
        }
        if "values" in question:
            changed["options"] = [known.get(option, option) for option in question["options"]]
    return question | changed
