"""The report page in headless Chromium."""

import csv
import io
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
NEARCOPY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve() / "debug/nearcopy"
HOSTILE = '</script><script>window.ran=1</script></textarea><img src=x onerror="window.ran=1"> \'" <!--'
FILLER = " ".join(f"w{n}" for n in range(90))
RECORDS = [
    ("kept " + HOSTILE, f"{HOSTILE} {FILLER} forty"),
    ("=copy " + HOSTILE, f"{HOSTILE} {FILLER} fifty"),
    ("עברית", "הספרייה תהיה סגורה בשבוע הבא"),
    ("עותק", "הספרייה תהיה סגורה בשבוע הבא!"),
    ("中文", "因更换空调设备和整理书库本馆将于七月十日至七月二十四日暂停开放请读者谅解"),
    ("副本", "因更换空调设备和整理书库本馆将于七月十日至七月二十四日暂停开放请读者谅察"),
]


def nearcopy(folder, *arguments):
    return subprocess.run([NEARCOPY, *arguments], cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.fixture
def report(browser, tmp_path):
    """Opens a command's report, and afterwards checks that it raised no error and fetched nothing."""
    troubles = []

    def open_report(command, records=RECORDS, flags=(), **options):
        (tmp_path / "t.jsonl").write_text("".join(json.dumps({"id": i, "text": t}) + "\n" for i, t in records))
        nearcopy(tmp_path, command, "t.jsonl", "--report", "report.html", *flags)
        page = browser.new_page(**options)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda request: request.url.endswith("report.html") or troubles.append(request.url))
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_report
    assert troubles == []


def downloaded(page):
    with page.expect_download() as download:
        page.focus("#download")
        page.keyboard.press("Enter")
    return Path(download.value.path())


@pytest.mark.parametrize("command", ["pairs", "dedup"])
def test_names_and_texts_stay_text(report, command):
    page = report(command)
    page.fill("#filter", "</textarea>")
    assert page.locator("#groups li").count() == 1
    assert page.inner_text("#detail").count(HOSTILE) == 4
    assert (page.inner_text("del"), page.inner_text("ins")) == ("forty", "fifty")
    assert page.evaluate("window.ran") is None and page.locator("img").count() == 0


def test_a_plan_is_pruned_by_keyboard_and_then_acted_on(report, tmp_path):
    page = report("dedup")
    for key in ["ArrowDown", "ArrowDown", "x", "ArrowUp", "ArrowUp", "Shift+Tab", "Space"]:
        page.keyboard.press(key)
    assert page.inner_text("#download") == "Download plan (1 row)"
    plan = nearcopy(tmp_path, "dedup", "t.jsonl", "--plan", downloaded(page), "--out", "clean")
    assert [row["document"] for row in csv.DictReader(io.StringIO(plan))] == ["'=copy " + HOSTILE]
    assert len((tmp_path / "clean/t.jsonl").read_text().splitlines()) == 5


def test_the_slider_filters_and_groups_sort(report):
    page = report("pairs")
    page.select_option("#sort", "highest")
    assert page.locator("#groups .score").all_inner_texts()[0] == "100.0%"
    page.focus("#least")
    page.keyboard.press("End")
    assert page.inner_text("#above") == "1 pair at 100% or more"
    assert page.locator("#groups li").count() == 1
    assert page.eval_on_selector("#detail [dir=auto]", "cell => getComputedStyle(cell).direction") == "rtl"


def test_the_page_follows_the_colour_scheme(report):
    light, dark = (report("pairs", color_scheme=scheme) for scheme in ["light", "dark"])
    red = "parseInt(getComputedStyle(document.body).backgroundColor.slice(4))"
    assert light.evaluate(red) > 200 and dark.evaluate(red) < 50


@pytest.mark.parametrize(("command", "records", "rows"), [("dedup", 3001, "3,000 rows"), ("pairs", 80, "3,160 pairs")])
def test_a_large_run_has_every_row(report, command, records, rows):
    page = report(command, [(f"r{n}", f"{FILLER} x{n}") for n in range(records)])
    assert page.inner_text("#shown").startswith(f"{rows} shown")
    assert page.locator("#groups li").count() < 40
    page.keyboard.press("End")
    assert f"r{records - 1}" in page.inner_text("#groups li.chosen")
    assert "no room for the texts" in page.inner_text("#detail")


def test_an_empty_run_says_so(report):
    assert "No near-copies" in report("pairs", RECORDS[::2]).inner_text("#groups")


def test_a_held_back_document_is_shown_with_its_cause_and_stays_out_of_the_plan(browser, tmp_path):
    for name, picture in {"a": "one.png", "b": "two.png", "c": "one.png"}.items():
        (tmp_path / f"{name}.htm").write_text(f"<h1>Receipts</h1><img src={picture}>")
    nearcopy(tmp_path, "dedup", "a.htm", "b.htm", "c.htm", "--report", "report.html")
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("#groups .tag") == "Held back: a picture differs"
    assert "a picture that the kept document lacks" in page.inner_text("#detail")
    page.click("#tick")
    assert downloaded(page).read_text().splitlines()[1:] == ["c.htm,a.htm,1.000000"]


def test_messages_show_their_sender_and_date(browser, tmp_path):
    message = (
        f"From: Lock keeper <lock@example.org>\nDate: Mon, 5 Jan 2015 12:00:00 +0000\nSubject: Tides\n\n{FILLER}\n"
    )
    (tmp_path / "a.eml").write_text("MIME-Version: 1.0\n" + message)
    (tmp_path / "b.mbox").write_text(f"From x@example.org Mon Jan  5 12:00:00 2015\n{message}\n" * 2)
    nearcopy(tmp_path, "dedup", "a.eml", "b.mbox", "--report", "report.html")
    page = browser.new_page(timezone_id="UTC")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("#groups .sender").all_inner_texts() == ["lock@example.org"] * 4
    assert page.locator("#groups .date").all_inner_texts() == ["2015-01-05"] * 4


def test_drops_that_differ_in_a_number_are_marked_and_filtered(report):
    records = [("2024", f"{FILLER} 2024"), ("2025", f"{FILLER} 2025"), ("draft", f"{FILLER} 2024 draft")]
    page = report("dedup", records)
    assert (page.locator("#groups li").count(), page.locator(".tag.numbers").count()) == (2, 1)
    page.check("#numbers")
    assert page.locator("#groups li bdi").all_inner_texts() == ["2025"]
    page.click("#untick")
    assert [row["document"] for row in csv.DictReader(io.StringIO(downloaded(page).read_text()))] == ["draft"]


def test_a_survey_shows_each_setting_with_its_command(report):
    page = report("survey")
    assert page.locator("#setting option").count() == 5
    page.select_option("#setting", "ocr")
    assert page.inner_text("#command") == "nearcopy pairs t.jsonl --preset ocr"
    assert "word:3" in page.inner_text("#settings")
    assert page.inner_text("#groups h2 >> nth=0") == "100%: 2 sampled documents"
    page.fill("#filter", "</textarea>")
    assert page.inner_text("#detail").count(HOSTILE) == 4
    assert page.evaluate("window.ran") is None


def test_passages_are_marked_beside_their_source(report):
    page = report("passages", [*RECORDS, ("partly", f"some words of its own, {FILLER}, and more")])
    assert page.locator("#groups li bdi").all_inner_texts() == ["=copy " + HOSTILE, "partly"]
    assert HOSTILE in page.inner_text("#detail") and page.evaluate("window.ran") is None
    page.keyboard.press("ArrowDown")
    assert page.inner_text("mark") == FILLER
    assert page.locator(".place").all_inner_texts() == ["Line 1, 90 words", f"kept {HOSTILE}, line 1"]


def test_leaks_stand_beside_their_items_as_text(report, tmp_path):
    items = [(HOSTILE, f"{HOSTILE} {FILLER} sixty"), ("本馆", RECORDS[4][1][:30]), ("short", "one two")]
    (tmp_path / "test.jsonl").write_text("".join(json.dumps({"id": i, "text": t}) + "\n" for i, t in items))
    page = report("decontaminate", flags=["--against", "test.jsonl"])
    assert page.locator("#set-rows td").all_inner_texts()[:5] == ["test.jsonl", "3", "1", "2", "66.7%"]
    assert page.locator("#groups bdi").all_inner_texts() == [HOSTILE, "本馆"]
    assert page.locator("#detail del").all_inner_texts() == ["sixty", "sixty"]
    page.keyboard.press("ArrowDown")
    assert page.locator("#detail .place").all_inner_texts() == ["Word for word", "中文", "Word for word", "副本"]
    assert page.evaluate("window.ran") is None
