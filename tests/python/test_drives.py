"""Folders, archives and attachments."""

import shutil
from email.message import EmailMessage

import nearcopy
import pytest

TEXTS = [" ".join(f"w{number}x{word}" for word in range(40)) for number in range(3)]


@pytest.fixture
def drive(tmp_path):
    work = tmp_path / "drive" / "work"
    work.mkdir(parents=True)
    for number, text in enumerate(TEXTS):
        (work / f"{number}.txt").write_text(text)
    shutil.copytree(work, work.with_name("work backup"))
    shutil.make_archive(work.with_name("packed"), "zip", work)
    return work.parent


def test_folders_names_the_backup_and_the_archive(drive):
    rows = [(row.folder, row.other, row.relation, row.files) for row in nearcopy.folders(drive)]
    assert rows == [(str(drive / name), str(drive / "work"), "same", 3) for name in ("packed.zip", "work backup")]


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_the_archives_of_another_writer_are_read(drive, tmp_path, kind):
    archive = shutil.make_archive(tmp_path / "a", kind, drive / "work")
    found = nearcopy.pairs(archive, against=TEXTS, inside=True)
    assert sorted((pair.a, pair.b) for pair in found) == [(f"{archive}!/{n}.txt", n) for n in range(3)]


def test_an_attachment_pairs_with_its_file(drive):
    mail = EmailMessage()
    mail["From"] = "office@example.org"
    mail["Subject"] = "The lease"
    mail.set_content("Here it is.")
    mail.add_attachment(TEXTS[0].encode(), "application", "octet-stream", filename="Mietvertrag für 2020.txt")
    (drive / "a.eml").write_bytes(mail.as_bytes())
    [pair] = nearcopy.pairs([drive / "a.eml", drive / "work" / "0.txt"], inside=True)
    assert pair.a == f"{drive / 'a.eml'}!/Mietvertrag für 2020.txt"
