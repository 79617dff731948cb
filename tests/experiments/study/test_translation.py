"""The participant's wording in other languages."""

import re

import pytest

from experiments.core.markup import to_html
from experiments.core.plain import plain
from experiments.core.wording import Wording
from experiments.designs.form.demographics import QUESTIONS
from experiments.study import registry, translation
from experiments.study.consent import unmentioned
from experiments.study.study import Study, load
from experiments.study.studyfile import Procedure
from tests.support.lab import config_of, probe

LANGUAGES = ("de", "es", "fr", "pt", "zh")
ALIKE = {("fr", "Figure {number}"), ("es", "No")}


def defaults(model, keys=None):
    return {key: plain(one.default) for key, one in model.model_fields.items() if key in (keys or [key])}


def english():
    """Each phrase that a participant can meet, by its place in a language's file."""
    found = {(key,): text for key, text in defaults(Procedure, ("title", "consent", "debrief")).items()}
    found |= {("wording", key): text for key, text in defaults(Wording).items()}
    for name in registry.BUILT_IN:
        model = registry.sections(registry.find(name))["wording"]
        found |= {("blocks", name, key): text for key, text in defaults(model).items() if text}
    asked = [text for one in QUESTIONS for text in (one["text"], *one.get("options", ()), one.get("other"))]
    return found | {("questions", text): text for text in ("Other", *filter(None, asked))}


def leaves(table, place=()):
    for key, value in table.items():
        yield from leaves(value, (*place, key)) if isinstance(value, dict) else [((*place, key), value)]


def shape(text):
    """Its placeholders, and the headings, paragraphs and bold that its Markdown makes."""
    if isinstance(text, list):
        return len(text)
    return sorted(re.findall(r"\{\w+\}", text)), re.findall(r"<\w+>", to_html(text))


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_no_phrase_is_missing_left_in_english_or_misshapen(language):
    source, said = english(), dict(leaves(translation.phrases(language)))
    assert set(said) == set(source), f"bring experiments/study/languages/{language}.toml up to date"
    assert [key for key, text in said.items() if text == source[key] and (language, text) not in ALIKE] == []
    assert [key for key, text in said.items() if shape(text) != shape(source[key])] == []
    assert unmentioned(said["consent",], language, summary=True, trails=False, chosen=False) == []
    for name, words in translation.phrases(language)["blocks"].items():
        registry.sections(registry.find(name))["wording"].model_validate(words)


def test_the_language_chooses_the_wording_and_the_researcher_s_own_stands(lite):
    lite.build(probe(trials=1), language="pt-BR", wording={"next": "Continue"}, debrief="Tchau")
    page = lite.client.get("/s/study").text
    config = config_of(page)
    assert (config["wording"]["submit"], config["wording"]["next"]) == ("Enviar", "Continue")
    assert "voluntária" in config["consent"] and "<title>Um estudo" in page
    assert "Tchau" in lite.client.get(f"/r/{lite.arrive().token}").text
    assert load(lite.write(language="it")).file.wording == Wording()


def test_a_file_from_new_needs_only_its_language_changed(lite):
    lite.run("new", "lie-factor", file := lite.folder / "study.toml")
    text = file.read_text("utf-8").replace('language = "en"', 'language = "de"')
    file.write_text(text.replace("is the size of the curve", "is it"), "utf-8")
    study = load(file).study
    assert "freiwillig" in study.procedure.consent
    assert study.experiments[0].wording.instructions.startswith("## Wählen")
    assert study.experiments[0].wording.prompt == "In which graph is it most consistent?"


def test_questions_are_read_in_the_language_and_stored_as_in_english(lite):
    form = {"questions": [{"name": "pet", "text": "Yes", "options": ["No"], "other": True}]}
    blocks = (
        {"experiment": "demographics", "settings": {"omit": ["age"]}},
        {"experiment": "form", "settings": form},
    )
    (ready, own), (before, _) = (
        [one.settings.questions for one in load(lite.write(*blocks, language=language)).study.experiments]
        for language in ("fr", "en")
    )
    assert [(one.name, one.stored) for one in ready] == [(one.name, one.stored) for one in before]
    assert (ready[0].labels[0], ready[0].labels[-1]) == ("Femme", "Je le décris autrement")
    assert (own[0].text, own[0].labels) == ("Yes", ("No", "Autre"))


def test_a_page_about_the_built_in_table_does_not_go_with_another():
    block = {"experiment": "common-angle", "settings": {"table_a": "mine.csv"}}
    wording = translation.translated({"language": "es", "blocks": [block]}, Procedure)["blocks"][0]["wording"]
    assert "about_a" not in wording and "about_b" in wording


@pytest.mark.parametrize(
    ("keys", "block", "said"),
    [
        ({"wording": 3}, {"experiment": "form"}, "wording: "),
        ({}, {"experiment": "lie-factor", "wording": {"promt": "?"}}, "Did you mean 'prompt'"),
        ({}, {"experiment": "demographics", "settings": {"omit": ["agee"]}}, "no question 'agee'"),
        ({}, {"experiment": "form", "settings": {"questions": [3]}}, "questions[1]"),
    ],
)
def test_a_mistake_is_named_as_in_english(lite, keys, block, said):
    assert said in lite.run("check", lite.write(block, language="zh", **keys), ok=False)


def test_a_live_study_keeps_the_english_that_it_began_with_until_it_is_edited(lite, monkeypatch):
    def shown():
        lite.store.versions._kept.clear()
        config = config_of(lite.client.get("/s/study").text)
        return config["wording"]["submit"], config["consent"], lite.arrive().steps[1]["prompt"]

    with monkeypatch.context() as released:
        released.setattr(translation, "LANGUAGES", ())
        lite.build({"experiment": "demographics"}, language="de")
        began = shown()
    assert (began[0], began[2]) == ("Submit", "About you")
    assert not lite.build({"experiment": "demographics"}, language="de").changed
    assert shown() == began
    assert lite.build({"experiment": "demographics"}, language="de", seed=2).version == 2
    assert shown()[0] == "Absenden"


@pytest.mark.parametrize(("language", "clear"), [("de-AT", "Löschen"), ("he", "Clear")])
def test_a_phrase_that_a_stored_version_lacks_is_in_its_language(lite, monkeypatch, language, clear):
    resolved = Study.resolved

    def earlier(study):
        design = resolved(study)
        del design["wording"]["clear"]
        return design

    with monkeypatch.context() as released:
        released.setattr(Study, "resolved", earlier)
        lite.build(language=language, wording={"submit": "Own"})
    assert not lite.build(language=language, wording={"submit": "Own"}).changed
    lite.store.versions._kept.clear()
    wording = config_of(lite.client.get("/s/study").text)["wording"]
    assert (wording["clear"], wording["submit"]) == (clear, "Own")


def test_a_language_s_direction_follows_its_script():
    right = ["he", "HE-il", "ar-EG", "fa-AF", "ur-PK", "iw", "ps", "az-Arab", "pa-Arab-PK"]
    left = ["en", "de-1996", "arn", "fat", "ur-Latn", "es-AR"]
    assert [tag for tag in right + left if translation.direction(tag) == "rtl"] == right
