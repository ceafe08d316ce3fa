"""A reading names the files that it came from, and has their digests."""

import hashlib
import shutil

import lookup
from lookup.readers.formats.sources import InMemory

COUNTS = b"group,successes,trials\ncontrol,1,10\nhigh,6,10\n"
SEND = {
    "dm.csv": "USUBJID,SETCD,SEX\n1,A,M\n2,A,M\n3,B,M\n4,B,M\n",
    "tx.csv": "SETCD,SET,TXPARMCD,TXVAL\nA,Control,TRTDOS,0\nB,High,TRTDOS,10\n",
    "mi.csv": "USUBJID,MISPEC,MISTRESC\n1,LIVER,NORMAL\n2,LIVER,NORMAL\n3,LIVER,NECROSIS\n4,LIVER,NORMAL\n",
}


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_file_and_an_upload(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_bytes(COUNTS)
    for source in (path, InMemory("counts.csv", COUNTS)):
        for reading in (lookup.analyze("many-to-one", source).reading, lookup.study(source).reading):
            assert reading.file == "counts.csv"
            assert reading.sha256 == {"counts.csv": digest(path)}


def test_a_table_in_memory_has_no_file():
    reading = lookup.analyze("many-to-one", {"group": ["control", "a"], "successes": [1, 6], "trials": [9, 9]}).reading
    assert reading.file is None
    assert reading.sha256 == {}


def test_joined_tables(tmp_path):
    events = tmp_path / "events.csv"
    events.write_text("subject,term\n3,rash\n4,rash\n")
    subjects = tmp_path / "subjects.csv"
    subjects.write_text("subject,group\n1,placebo\n2,placebo\n3,drug\n4,drug\n")
    reading = lookup.study(events, subjects=subjects, by="term").reading
    assert reading.file == "events.csv"
    assert reading.sha256 == {"events.csv": digest(events), "subjects.csv": digest(subjects)}


def test_a_send_folder_and_its_archive(tmp_path):
    folder = tmp_path / "rats"
    folder.mkdir()
    for name, text in SEND.items():
        (folder / name).write_text(text)
    digests = {name: digest(folder / name) for name in SEND}
    reading = lookup.study(folder, domain="mi").reading
    assert reading.file == "rats"
    assert reading.sha256 == digests

    shutil.make_archive(str(folder), "zip", folder)
    reading = lookup.study(tmp_path / "rats.zip", domain="mi").reading
    assert reading.file == "rats.zip"
    assert reading.sha256 == digests | {"rats.zip": digest(tmp_path / "rats.zip")}
