"""Reviewing a drive in headless Chromium: as a file, and served with its buttons."""

import csv
import os
import random
import signal
import subprocess
import time

import pytest
from playwright.sync_api import expect
from test_report import NEARCOPY, downloaded, nearcopy

NAME = "<img src=x onerror=window.ran=1>'\",.txt"


def words(first, count=60):
    return " ".join(f"w{n}" for n in range(first, first + count))


def plant(top, files):
    for name, text in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(text)


def contents(top):
    return {str(path.relative_to(top)): path.is_file() and path.read_text() for path in top.rglob("*")}


def rows_of(page):
    with downloaded(page).open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def drive(tmp_path):
    work = {".env": words(0), "a.txt": words(100), NAME: words(200)}
    plant(tmp_path / "t/work", work)
    plant(tmp_path / "t/backup", work)
    plant(tmp_path / "t", {"lease.txt": words(300), "mail/lease.txt": words(300), "old/draft.txt": words(300, 58)})
    return tmp_path / "t"


@pytest.fixture
def serve(browser, tmp_path):
    running, troubles = [], []

    def start(*arguments, **options):
        command = [NEARCOPY, *arguments, "--review", "--no-open"]
        running.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        page = browser.new_page(**options)
        page.on("pageerror", lambda error: troubles.append(error))
        page.goto(running[-1].stdout.readline().strip())
        expect(page.locator("#next-step")).to_contain_text("Files are moved to")
        return page, running[-1]

    yield start
    for process in running:
        process.kill()
        process.communicate()
    assert troubles == []


def press(page, button, news):
    page.click(button)
    expect(page.locator("#news")).to_contain_text(news, timeout=120_000)


def test_review_change_a_keeper_move_and_undo(serve, drive):
    before = contents(drive)
    page, process = serve("tidy", "t")
    expect(page.locator("#move")).to_have_text("Move 4 files")
    expect(page.locator("#tree .verdict")).to_have_text("the same as t/work")
    page.click("#groups li:has-text('draft.txt') button")
    expect(page.locator("#detail del")).to_contain_text("w359")
    page.keyboard.press("x")
    page.click("#groups li:has(bdi:has-text('mail/')) button")
    page.click("#swap")
    page.reload()
    expect(page.locator("#move")).to_have_text("Move 5 files")
    assert contents(drive) == before and page.evaluate("window.ran") is None

    press(page, "#move", "Moved 5 files.")
    assert set(contents(drive)) == {"mail", "mail/lease.txt", "work", "work/.env", "work/a.txt", f"work/{NAME}"}
    page.reload()
    expect(page.locator("#groups .tag:text('Moved')")).to_have_count(5)
    press(page, "#undo", "Brought back 5 files.")
    assert contents(drive) == before
    page.click("#finish")
    assert process.wait(60) == 0


def test_dedup_is_reviewed_too(serve, drive):
    before = contents(drive)
    page, _ = serve("dedup", "t", "--keep", "original", "--move-to", "away")
    page.click("#tree [data-path='t/backup/'] input")
    press(page, "#move", "Moved 2 files.")
    assert set(before) - set(contents(drive)) == {"mail/lease.txt", "old/draft.txt"}
    press(page, "#undo", "Brought back 2 files.")
    assert contents(drive) == before


def test_hidden_files_go_only_with_their_folder_in_a_narrow_window(serve, drive):
    page, _ = serve("tidy", "t", viewport={"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    page.click("#groups li:has-text('a.txt') input")
    assert {row["document"] for row in rows_of(page)} == {f"t/backup/{NAME}", "t/mail/lease.txt"}
    page.click("#groups li:has-text('.env') input")
    assert len(rows_of(page)) == 4


def test_no_choice_leaves_a_file_without_a_keeper(browser, tmp_path):
    dice = random.Random(1)
    versions = [words(0), words(0, 55), words(5, 55), words(3)]
    plant(tmp_path / "t", {f"{folder}/{n}.txt": text for folder in "abc" for n, text in enumerate(versions)})
    plant(tmp_path / "t", {f"{folder}/.own": words(500) for folder in "ab"})
    nearcopy(tmp_path, "tidy", "t", "--take", "similar", "--report", "report.html")
    page = browser.new_page()
    page.goto((tmp_path / "report.html").as_uri())
    for _ in range(25):
        for key in dice.choices(["ArrowDown", "ArrowDown", "ArrowUp", "Home", "End", "x", "k", "k"], k=12):
            page.keyboard.press(key)
        if dice.random() < 0.4:
            page.click("#tick")
        ticked = [row["document"] for row in rows_of(page)]
        verified = nearcopy(tmp_path, "tidy", "--plan", downloaded(page)).splitlines()
        assert [row["document"] for row in csv.DictReader(verified)] == ticked


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    top = tmp_path_factory.mktemp("large")
    for folder in ("work", "backup"):
        plant(top / "t" / folder, {f"part {n % 20}/{n}.txt": f"file {n}" for n in range(20_000)})
    return top


def test_a_folder_is_unticked_in_a_plan_of_20000_rows(browser, large):
    nearcopy(large, "tidy", "t", "--report", "report.html")
    page = browser.new_page()
    page.goto((large / "report.html").as_uri())
    assert page.inner_text("#download") == "Download plan (20,000 rows)"
    page.click("#tree .arrow")
    page.click("#tree [data-path='t/backup/part 7/'] input")
    page.fill("#filter", "backup/part 13/")
    page.click("#untick")
    expected = {f"t/backup/part {n % 20}/{n}.txt" for n in range(20_000) if n % 20 not in (7, 13)}
    assert {row["document"] for row in rows_of(page)} == expected
    assert len(nearcopy(large, "tidy", "--plan", downloaded(page)).splitlines()) == 1 + 18_000


def test_ctrl_c_during_a_move_loses_nothing(serve, large, tmp_path):
    page, process = serve("tidy", large / "t")
    page.click("#move")
    expect(page.locator("#progress")).to_be_visible()
    while not any((tmp_path / "nearcopy-spare").glob("*/*/*.txt")):
        assert process.poll() is None
        time.sleep(0.005)
    process.send_signal(signal.SIGINT)
    process.wait(60)
    nearcopy(tmp_path, "undo", "nearcopy-spare")
    assert sum(len(names) for _, _, names in os.walk(large / "t")) == 40_000
