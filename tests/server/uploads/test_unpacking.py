"""What a zip may hold, and where it lands."""

import random
import stat
import struct
import unicodedata
import zipfile
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.core.errors import StudyError
from server.errors import SetupError
from server.uploads import limits, vetting
from server.uploads.unpacking import unpack
from tests.server.uploads.zips import RawName, toml, zipped
from tests.support.needs import ROOT


def unpacked(folder, content):
    (folder / "a.zip").write_bytes(content if isinstance(content, bytes) else zipped(content))
    return unpack(folder / "a.zip", folder / "out")


def link(name):
    entry = zipfile.ZipInfo(name)
    entry.external_attr = (stat.S_IFLNK | 0o777) << 16
    return entry


def test_a_zip_from_macos_loses_its_litter_and_keeps_its_accents(tmp_path):
    accented = unicodedata.normalize("NFD", "étude/café.png").encode()
    files = {
        "étude/": "",
        accented: "x",
        "__MACOSX/étude/._s.toml": "",
        "étude/.DS_Store": "",
        "étude/s.toml": "",
    }
    assert unpacked(tmp_path, files) == ["étude/café.png", "étude/s.toml"]


@pytest.mark.parametrize(
    ("name", "page"),
    [("größe.png", "cp850"), ("график.png", "cp866"), ("图表.png", "gbk"), ("表示.png", "cp932")],
)
def test_a_name_in_an_unnamed_code_page_is_refused(tmp_path, name, page):
    with pytest.raises(SetupError, match=r"does not say how the name .*\.png' is encoded.*push"):
        unpacked(tmp_path, {f"s\\{name}".encode(page): "x"})


def test_a_zip_from_windows_loses_its_litter_and_its_backslashes(tmp_path):
    files = {b"s\\a.png": "x", "s\\s.toml": "", "s\\Thumbs.db": "", "s\\empty\\": ""}
    assert unpacked(tmp_path, files) == ["s/a.png", "s/s.toml"]


def test_a_name_that_is_also_given_in_unicode_is_taken_from_there(tmp_path):
    entry, name = RawName(b"_.png"), "ğ.png".encode()
    entry.extra = struct.pack("<HHBI", 0x7075, 5 + len(name), 1, zlib.crc32(b"_.png")) + name
    assert unpacked(tmp_path, {entry: "x"}) == ["ğ.png"]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"../x": ""}, "points outside"),
        ({"a\\..\\..\\x": ""}, "points outside"),
        ({"C:\\x": ""}, "points outside"),
        ({link("charts"): ".."}, "is a link"),
        ({"a/b": "", "a\\b": ""}, "twice"),
        ({"a": "", "a/b": ""}, "cannot be unpacked"),
        ({"n" * 300: ""}, "cannot be unpacked"),
        ({"a/" * 30 + "b": ""}, "deep"),
        (zipped({"a": "x"}, zipfile.ZIP_BZIP2), "unusual compression"),
        (b"name = 1", "not a zip"),
        (b"", "not a zip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_zip_is_refused_and_writes_nothing_outside(tmp_path, files, said):
    with pytest.raises(SetupError, match=said) as refusal:
        unpacked(tmp_path, files)
    assert str(tmp_path) not in str(refusal.value)
    assert {one.name for one in tmp_path.iterdir()} <= {"a.zip", "out"}


def test_an_absolute_name_and_a_password_are_refused(tmp_path):
    with pytest.raises(SetupError, match="points outside"):
        unpacked(tmp_path, {str(tmp_path / "x"): ""})
    locked = bytearray(zipped({"a": "x"}))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    with pytest.raises(SetupError, match="password"):
        unpacked(tmp_path, bytes(locked))


def test_the_limits_hold_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILES", 3)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    for files, said in (
        (dict.fromkeys("abcd", ""), "more than the 3 files"),
        ({f"{n}{'x' * 60_000}/": "" for n in range(20)}, "more than the 3 files"),
        ({"a": bytes(10**6), "b": "x"}, "limit of 1 MB"),
    ):
        with pytest.raises(SetupError, match=said):
            unpacked(tmp_path, files)
        assert not (tmp_path / "out").exists()
    assert len(unpacked(tmp_path, {"a": bytes(10**6), "b": "", "c": ""})) == 3


def test_an_entry_that_understates_its_size_gets_no_more_room(tmp_path):
    content = bytearray(zipped({"a": bytes(10**6)}))
    struct.pack_into("<I", content, content.index(b"PK\1\2") + 24, 10)
    with pytest.raises(SetupError, match="damaged"):
        unpacked(tmp_path, bytes(content))
    assert (tmp_path / "out" / "a").stat().st_size <= 10


def test_damage_anywhere_is_explained(tmp_path):
    whole, chance, refused = zipped({"s.toml": toml(), b"\x94/b.csv": "a,b\n" * 50}), random.Random(1), 0
    for turn in range(300):
        content = bytearray(whole)
        content[chance.randrange(len(content))] = chance.randrange(256)
        (folder := tmp_path / str(turn)).mkdir()
        try:
            unpacked(folder, bytes(content))
        except SetupError:
            refused += 1
    assert refused > 100


@given(
    st.lists(st.sampled_from(["..", ".", "", "a", "A", "b", "~", "C:", "beside"]), max_size=6),
    st.sampled_from("/\\"),
)
def test_no_name_in_a_study_leads_out_of_the_archive(tmp_path_factory, parts, slash):
    root = tmp_path_factory.getbasetemp() / "confined" / "root"
    for folder in (root / "a" / "b", root.with_name("beside")):
        folder.mkdir(parents=True, exist_ok=True)
    try:
        found = vetting.inside(root, root / "a", slash.join(parts))
    except StudyError:
        return
    assert found.exists() and found.resolve().is_relative_to(root.resolve())


def test_the_study_file_is_the_chosen_one_or_the_only_one_on_top(tmp_path):
    names = unpacked(tmp_path, {"x/a.toml": toml(), "x/pyproject.toml": "[project]", "x/old/b.toml": toml()})
    root = tmp_path / "out"
    assert vetting.study_file(root, names) == root / "x/a.toml"
    assert vetting.study_file(root, names, "b.toml") == root / "x/old/b.toml"
    (root / "x/c.toml").write_text(toml())
    for more, chosen, said in (
        ([*names, "x/c.toml"], "", "several study files: x/a.toml, x/c.toml"),
        (names, "../a.zip", "has no file"),
        (["s.toml.txt"], "", "Rename s.toml.txt"),
    ):
        with pytest.raises(SetupError, match=said):
            vetting.study_file(root, more, chosen)


def test_the_manual_states_the_limits_that_hold():
    manual = (ROOT / "docs" / "host" / "uploading.md").read_text("utf-8")
    for stated in (
        f"| {limits.ARCHIVE_BYTES // 10**6:,} MB",
        f"| {limits.UNPACKED_BYTES // 10**6:,} MB",
        f"| {limits.FILES:,}, in folders at most {limits.DEPTH} deep",
        f"| {limits.BUILD_MINUTES} minutes",
        f"| {limits.OPEN_UPLOADS} for each",
        f"| {limits.KEPT_DAYS} days",
        f"for {limits.SILENT_MINUTES} minutes",
    ):
        assert stated in manual
