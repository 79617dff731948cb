"""Another study of the same design cannot replace a live one by accident, and honest edits go through."""

import pytest

from server.studies.changes import review
from server.studies.checking import load_study
from tests.server.uploads.zips import in_this_process, upload
from tests.support.lab import probe
from tests.support.members import Member
from tests.support.pictures.tables_of_pictures import FORM, images, numbered, paint


def form(*texts):
    questions = [{"name": f"q{n}", "text": text, "options": ["a", "b"]} for n, text in enumerate(texts)]
    return {"experiment": "form", "settings": {"questions": questions}}


def lineup(lab, step=7, count=20, more=""):
    rows = "".join(f"{n},{(n * step + step) % 23}{more}\n" for n in range(count))
    (lab.folder / "t.csv").write_text(f"x,y{more}\n{rows}")
    settings = {"table": "t.csv", "x": "x", "y": "y", "null": "permute", "panels": 4, "replicates": 1}
    return {"experiment": "lineup", "settings": settings}


def text(lab, look):
    paint(lab.folder / "shown.png", look)
    return {"experiment": "text", "settings": {"images": ["shown.png"]}}


def pictures(lab, count=4, stem="p", answer="yes", **more):
    practice = {"image": "practice.png", "answer": "yes", "practice": "yes"}
    block = images(lab, [*numbered(count, stem, answer=answer, practice=""), practice], **more)
    paint(lab.folder / "pictures" / "practice.png", "the lab's usual one")
    return block


ASKED = ("How old are you?", "Do you wear glasses?")
DEMOGRAPHICS = {"experiment": "demographics"}
OURS = {
    "images": lambda lab: [pictures(lab)],
    "screened": lambda lab: [probe(trials=1), pictures(lab)],
    "lineup": lambda lab: [lineup(lab)],
    "form": lambda lab: [form(*ASKED), DEMOGRAPHICS],
    "text": lambda lab: [text(lab, "ours"), FORM],
}
OTHERS = [
    ("images", lambda lab: [pictures(lab, stem="q", table="theirs")]),
    ("images", lambda lab: [pictures(lab, answer="no", look="theirs")]),
    ("images", lambda lab: [pictures(lab, look="theirs")]),
    ("screened", lambda lab: [probe(trials=1), pictures(lab, stem="q")]),
    ("lineup", lambda lab: [lineup(lab, step=5)]),
    ("form", lambda lab: [form("Which party would get your vote?", "Why?"), DEMOGRAPHICS]),
    ("text", lambda lab: [text(lab, "theirs"), FORM]),
]
EDITS = [
    ("images", lambda lab: [pictures(lab, answer="no")]),
    ("images", lambda lab: [pictures(lab, count=20, table="longer")]),
    ("images", lambda lab: [pictures(lab, count=1)]),
    ("images", lambda lab: [pictures(lab, stem="q", table="more"), pictures(lab), FORM]),
    ("lineup", lambda lab: [lineup(lab, count=60, more=",z")]),
    ("form", lambda lab: [form("How old are you now?", "Anything else?", "Do you wear glases?")]),
    ("form", lambda lab: [form(*ASKED), DEMOGRAPHICS, probe(trials=1)]),
]


def live(lab, kind):
    lab.build(*OURS[kind](lab), title="Ours")
    lab.arrive()


@pytest.mark.parametrize(("kind", "blocks"), OTHERS)
def test_another_study_is_refused_unless_it_is_to_replace_the_first(lite, kind, blocks):
    live(lite, kind)
    file, before = lite.write(*blocks(lite), title="Theirs"), lite.dump()
    assert "another title and other pictures, tables or questions" in lite.run("build", file, ok=False)
    assert lite.dump() == before
    assert "version 2" in lite.run("build", file, "--replace")


@pytest.mark.parametrize(("kind", "blocks"), EDITS)
def test_an_edit_goes_through_even_with_a_new_title(lite, kind, blocks):
    live(lite, kind)
    assert "version 2" in lite.run("build", lite.write(*blocks(lite), title="Ours, renamed"))


def test_new_pictures_under_the_same_title_are_worth_a_question(lite):
    live(lite, "images")
    change = review(lite.store, load_study(lite.write(pictures(lite, stem="q"), title="Ours")))
    assert (change.worth_asking, change.doubt) == (True, "")


def test_two_studies_that_both_have_the_default_title_are_told_apart(lite):
    lite.build(pictures(lite))
    lite.arrive()
    theirs = lite.write(pictures(lite, stem="q", prompt="Is it red?"))
    assert "has other pictures, tables or questions than" in lite.run("build", theirs, ok=False)
    for edit in ({"look": "redrawn", "prompt": "Which one?"}, {"stem": "q", "prompt": "Which one?"}):
        assert lite.build(pictures(lite, **edit)).changed
        lite.arrive()


def test_an_upload_of_another_study_is_doubted(lite, monkeypatch):
    def send(title, **how):
        sent = (lite.write(pictures(lite, **how), title=title), lite.folder / "trials.csv")
        sent += (*lite.folder.glob("pictures/*"),)
        return upload(ada, {str(file.relative_to(lite.folder)): file.read_bytes() for file in sent})

    in_this_process(monkeypatch)
    ada = Member(lite, "ada")
    send("Ours")
    lite.arrive()
    assert send("Ours, renamed", answer="no")["problem"] == ""
    assert "looks like another study" in send("Theirs", answer="no", look="theirs")["problem"]
