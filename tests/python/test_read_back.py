"""What each writer leaves is read by a reader that is not ours, and equals the input less what was planned."""

import csv
import io
import json
import mailbox
import subprocess
import sys
from email.message import EmailMessage
from pathlib import Path
from xml.etree import ElementTree

import nearcopy
import openpyxl
import pandas
import polars
import pyarrow
import pyarrow.dataset
import pyarrow.parquet
import pytest
from msoffcrypto.format.ooxml import OOXMLFile
from warcio.archiveiterator import ArchiveIterator
from warcio.statusandheaders import StatusAndHeaders
from warcio.warcwriter import WARCWriter


def words(tag, count=60):
    return " ".join(f"{tag}{n}" for n in range(count))


def run(folder, *arguments):
    command = [Path(sys.executable).with_name("nearcopy"), *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done


def write_csv(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


FORMATS = {
    "csv": (write_csv, lambda path: list(csv.DictReader(io.StringIO(path.read_bytes().decode(), newline="")))),
    "json": (lambda path, rows: path.write_text(json.dumps(rows, indent=1)), lambda path: json.loads(path.read_text())),
    "jsonl": (
        lambda path, rows: path.write_text("".join(json.dumps(row) + "\n" for row in rows)),
        lambda path: [json.loads(line) for line in path.read_text().splitlines()],
    ),
    "parquet": (
        lambda path, rows: pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows), path),
        lambda path: pyarrow.parquet.read_table(path).to_pylist(),
    ),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_records_lose_only_their_planned_rows_and_cuts(tmp_path, kind):
    write, read = FORMATS[kind]
    texts = [words("a"), f'é "quoted",\n{words("a")}, and \\ more {words("b", 30)}', words("a")]
    rows = [{"id": str(n), "text": text, "state": 'open, "now"'} for n, text in enumerate(texts)]
    write(tmp_path / f"a.{kind}", rows)
    run(tmp_path, "dedup", f"a.{kind}", "--out", "kept")
    assert read(tmp_path / f"kept/a.{kind}") == rows[:2]
    run(tmp_path, "passages", f"a.{kind}", "--out", "cut")
    assert read(tmp_path / f"cut/a.{kind}") == [rows[0], {**rows[1], "text": texts[1].replace(words("a"), "")}]


def chat(question, answer, picture=None):
    def part(kind, text=None, url=None):
        return {"type": kind, "text": text, "image": url and {"url": url}}

    asked = [part("image", url=picture)] * bool(picture) + [part("text", question)]
    return {"messages": [{"role": "user", "content": asked}, {"role": "bot", "content": [part("text", answer)]}]}


CHATS = [
    chat(words("q"), words("a"), "one.png"),
    chat(words("q"), words("a"), "two.png"),
    chat(words("r"), words("b")),
    chat(words("q"), words("a"), "one.png"),
]


@pytest.mark.parametrize("field", ["messages", "messages.content", ["absent", "messages.content"]])
def test_chats_read_alike_in_files_and_tables(tmp_path, field):
    for kind in ("jsonl", "parquet"):
        FORMATS[kind][0](tmp_path / f"a.{kind}", CHATS)
    arrow = pyarrow.Table.from_pylist(CHATS)
    for table in (arrow, pandas.DataFrame(CHATS), arrow.to_pandas(), polars.from_arrow(arrow)):
        plan = nearcopy.dedup(table, text_field=field)
        assert list(plan.keep) == [True, True, True, False]
        assert [row.document for row in plan.held_back] == [1]
    flags = [f"--text-field={name}" for name in ([field] if isinstance(field, str) else field)]
    # Each is the other's copy, with the same picture.
    assert len(run(tmp_path, "dedup", "a.parquet", "--against=a.jsonl", "-t1", *flags).stdout.splitlines()) == 5


def test_tables_join_fields_and_the_reference_has_its_own():
    own = pandas.DataFrame({"prompt": [words("a"), None], "reply": [words("b"), words("c")]})
    reference = pandas.DataFrame({"question": [words("c"), words("a") + "\n" + words("b")]})
    found = nearcopy.pairs(own, against=reference, text_field=["prompt", "reply"], against_field="question")
    assert [tuple(pair[:3]) for pair in found] == [(0, 1, 1.0), (1, 0, 1.0)]
    with pytest.raises(ValueError, match="prompt.words"):
        nearcopy.pairs(own, text_field="prompt.words")


@pytest.mark.parametrize("kind", ["jsonl", "parquet"])
def test_a_cut_in_a_chat_leaves_its_other_parts(tmp_path, kind):
    write, read = FORMATS[kind]
    chats = [chat(words("q"), words("a")), chat("Why?", f"So: {words('q')}. End", "one.png")]
    write(tmp_path / f"a.{kind}", chats)
    run(tmp_path, "passages", f"a.{kind}", "--text-field=messages", "--out=cut")
    assert read(tmp_path / f"cut/a.{kind}") == [chats[0], chat("Why?", "So: . End", "one.png")]


def test_files_with_a_structure_are_copied_and_stray_bytes_stay(tmp_path):
    files = tmp_path / "in"
    files.mkdir()
    shared = words("s")
    (files / "a.txt").write_text(shared)
    stray = "Grüße à côté, señor åøæ\n".encode() + b"fee \xa3250 \xef\xbf\xbd\n"
    (files / "b.txt").write_bytes(stray + shared.encode() + b"\ncaf\xe9 noir")
    rows = [{"text": f"first, {shared}", "state": "open"}]
    for kind in ("csv", "json"):
        FORMATS[kind][0](files / f"c.{kind}", [{"body": rows[0]["text"]}])
    (files / "d.feed").write_text(f"<offer><terms>{shared}</terms><price>7</price></offer>")
    assert "copied with its passages, like 2 more" in run(tmp_path, "passages", "in", "--out=cut").stderr
    assert (tmp_path / "cut/b.txt").read_bytes() == stray + b"\ncaf\xe9 noir"
    for kind in ("csv", "json"):
        assert FORMATS[kind][1](tmp_path / f"cut/c.{kind}") == [{"body": rows[0]["text"]}]
    assert ElementTree.parse(tmp_path / "cut/d.feed").findtext("terms") == shared
    assert "passages: only" in run(tmp_path, "passages", "in/a.txt", "in/d.feed", "--out=one").stderr


def test_a_mailbox_keeps_its_other_messages_whole(tmp_path):
    box = mailbox.mbox(tmp_path / "a.mbox")
    for tag in "abac":
        message = EmailMessage()
        message["From"] = "office@example.org"
        message["Subject"] = tag
        message.set_content(f"{words(tag)}\n\nFrom Monday on\nNote: closed\n")
        message.add_attachment(b"\0" + tag.encode(), maintype="application", subtype="octet-stream")
        box.add(message)
    box.flush()
    run(tmp_path, "dedup", "a.mbox", "--out=kept")
    kept = mailbox.mbox(tmp_path / "kept/a.mbox")
    assert [kept.get_bytes(key) for key in range(len(kept))] == [box.get_bytes(key) for key in (0, 1, 3)]


def records_of(path):
    with path.open("rb") as file:
        records = ArchiveIterator(file, check_digests="raise")
        return [(record.rec_headers.headers, record.content_stream().read()) for record in records]


@pytest.mark.parametrize("reference", ["WARC-Refers-To", "WARC-Refers-To-Date", "WARC-Payload-Digest"])
def test_a_revisit_keeps_the_page_that_it_refers_to(tmp_path, reference):
    (tmp_path / "in").mkdir()
    http = StatusAndHeaders("200 OK", [("Content-Type", "text/plain")], protocol="HTTP/1.1")
    with (tmp_path / "in/a.warc.gz").open("wb") as file:
        writer = WARCWriter(file)
        for name in ("one", "two", "three"):
            payload = io.BytesIO(f"{words('a')} {name}".encode())
            page = writer.create_warc_record(f"http://example.org/{name}", "response", payload, http_headers=http)
            writer.write_record(page)
    with (tmp_path / "in/b.warc.gz").open("wb") as file:
        writer = WARCWriter(file)
        about = page.rec_headers
        revisit = writer.create_revisit_record(
            "http://example.org/again", about["WARC-Payload-Digest"], about["WARC-Target-URI"], about["WARC-Date"]
        )
        if reference != "WARC-Refers-To-Date":
            revisit.rec_headers.remove_header("WARC-Refers-To-Date")
        if reference == "WARC-Refers-To":
            revisit.rec_headers.add_header(reference, about["WARC-Record-ID"])
        writer.write_record(revisit)
    assert "keeps 1 of the pages to drop" in run(tmp_path, "dedup", "in", "--out=kept").stderr
    assert records_of(tmp_path / "kept/a.warc.gz") == records_of(tmp_path / "in/a.warc.gz")[::2]
    assert records_of(tmp_path / "kept/b.warc.gz") == records_of(tmp_path / "in/b.warc.gz")


def test_a_data_set_keeps_no_stale_summary(tmp_path):
    table = pyarrow.table({"id": list("abc"), "text": [words("a"), words("a"), words("b")]})
    parts = []
    pyarrow.parquet.write_to_dataset(table, tmp_path / "in", metadata_collector=parts)
    pyarrow.parquet.write_metadata(table.schema, tmp_path / "in/_metadata", metadata_collector=parts)
    pyarrow.parquet.write_metadata(table.schema, tmp_path / "in/_common_metadata")
    for flags, left in ([], ["_common_metadata"]), (["--annotate"], []):
        out = tmp_path / f"kept{len(flags)}"
        assert "_metadata: left out" in run(tmp_path, "dedup", "in", "--out", out, *flags).stderr
        assert [path.name for path in out.glob("_*")] == left
        assert pyarrow.dataset.dataset(out).to_table()["id"].to_pylist() == ["a", "c"]


def test_a_workbook_of_today_opens_under_the_built_in_password(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([words("cell", 3000)])
    book.save(tmp_path / "plain.xlsx")
    with (tmp_path / "plain.xlsx").open("rb") as plain, (tmp_path / "locked.xlsx").open("wb") as locked:
        OOXMLFile(plain).encrypt("VelvetSweatshop", locked)
    assert run(tmp_path, "text", "locked.xlsx").stdout.strip() == words("cell", 3000)
