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


def test_tidy_plans_moves_and_is_undone(drive, tmp_path):
    (drive / "later.txt").write_text(TEXTS[0] + " more")
    plan = nearcopy.tidy(drive, output=tmp_path / "plan.csv")
    assert [(row.match, row.kept) for row in plan] == [
        ("identical", str(drive / "work" / f"{n}.txt")) for n in range(3)
    ]
    assert [row.folder for row in plan.folders] == [str(drive / "work backup")]
    assert len(nearcopy.tidy(drive, take="similar")) == 4
    assert nearcopy.tidy(plan=tmp_path / "plan.csv", move_to=tmp_path / "spare").summary["removed_folders"] == 1
    assert not (drive / "work backup").exists()
    assert nearcopy.undo(tmp_path / "spare").restored == 3
    with pytest.raises(ValueError, match="take: expected other-format or similar"):
        nearcopy.tidy(drive, take="all")
