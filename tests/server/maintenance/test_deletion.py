"""Deleting a study leaves none of its files in the data directory."""

import pytest

from server.accounts.researcher import at_the_shell
from server.uploads import records, running
from tests.support.lab import probe


def upload(lab, study):
    made = running.begin(lab.store, at_the_shell(), "study.zip", "", 1)
    made.save(records.Record("study.zip", "", at_the_shell(), 1, "asking", study=study))
    made.archive.write_bytes(b"a zip that waits for its uploader")


def files(lab):
    return {file for file in lab.store.home.glob("*/**/*") if file.is_file() and "backups" not in file.parts}


@pytest.mark.slow
def test_the_notes_on_file_sizes_and_the_uploads_go_with_their_study(lab):
    lab.build(probe(trials=2), name="other")
    upload(lab, "other")
    before = files(lab)
    lab.build(probe(trials=3))
    upload(lab, "study")
    assert {"sizes", "uploads"} <= {file.relative_to(lab.store.home).parts[0] for file in files(lab) - before}
    lab.run("study", "delete", "study", "--yes")
    assert files(lab) == before
