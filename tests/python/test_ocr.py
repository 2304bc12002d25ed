"""Scans, through the installed tesseract."""

import os
import shutil
import textwrap

import nearcopy
import pytest
from PIL import Image, ImageDraw, ImageFont

FIRST = (
    "The harbour office opens at nine and closes at dusk, except on days when the tide keeps the pilot boat out late. "
    "Letters may be left in the box beside the green door, and parcels with the keeper of the lock. "
) * 2
SECOND = (
    "Members may borrow the ladder and the wheelbarrow for two days at a time. Please return them clean, "
    "and write your name in the book that hangs by the gate, so that others know whom to ask for them. "
) * 2


def page(text):
    """A4 at 200 dpi, slightly askew."""
    image = Image.new("L", (1654, 2339), 255)
    ImageDraw.Draw(image).text((150, 200), textwrap.fill(text, 70), font=ImageFont.load_default(36), spacing=20)
    return image.rotate(0.8, Image.BICUBIC, fillcolor=255)


def test_each_kind_of_scan_pairs_with_its_source(tmp_path):
    one, two = page(FIRST), page(SECOND)
    one.save(tmp_path / "one.png")
    one.save(tmp_path / "one.jpg")
    one.transpose(Image.ROTATE_90).save(tmp_path / "one-sideways.pdf", resolution=200)
    pages = [image.point(lambda grey: 255 * (grey > 128), "1") for image in (one, two)]
    pages[0].save(tmp_path / "both.tif", save_all=True, append_images=pages[1:], compression="group4")
    pages[0].save(tmp_path / "both.pdf", save_all=True, append_images=pages[1:], resolution=200)
    found = nearcopy.pairs(tmp_path, threshold=0.85, against=[FIRST, FIRST + SECOND], ocr=True)
    expected = [("both.pdf", 1), ("both.tif", 1), ("one-sideways.pdf", 0), ("one.jpg", 0), ("one.png", 0)]
    assert [(os.path.basename(pair.a), pair.b) for pair in found] == expected


def test_an_index_reads_a_scan_once(tmp_path, monkeypatch):
    page(FIRST).save(tmp_path / "scan.png")
    index = nearcopy.Index(tmp_path / "i")
    assert index.add(tmp_path / "scan.png", ocr="eng").added == 1
    # This one lists the languages, and reads nothing.
    stand_in = tmp_path / "tesseract"
    stand_in.write_text(f'#!/bin/sh\n[ "$1" = --list-langs ] && exec {shutil.which("tesseract")} "$1"\n')
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert index.add(tmp_path / "scan.png", ocr="eng").unchanged == 1
    page(SECOND).save(tmp_path / "scan.png")
    with pytest.warns(nearcopy.InputWarning, match="tesseract could not decode"):
        index.add(tmp_path / "scan.png", ocr="eng")


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="tesseract-ocr-xyz"):
        nearcopy.pairs(tmp_path, ocr="eng+xyz")
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ValueError, match="apt install tesseract-ocr"):
        nearcopy.pairs(tmp_path, ocr=True)


def test_a_truncated_tiff_is_named(tmp_path):
    page(FIRST).save(tmp_path / "whole.tif", save_all=True, append_images=[page(SECOND)])
    whole = (tmp_path / "whole.tif").read_bytes()
    for length in (len(whole) // 2 - 100, len(whole) - 100):
        (tmp_path / "cut.tif").write_bytes(whole[:length])
        with pytest.warns(Warning, match="cut.tif: not a readable image: it is truncated"):
            nearcopy.pairs(tmp_path / "cut.tif", ocr=True)


def test_the_cache_spares_tesseract_until_the_scan_changes(tmp_path, monkeypatch):
    scan, calls = tmp_path / "scan.png", tmp_path / "calls"
    page(FIRST).save(scan)
    counting = tmp_path / "tesseract"
    counting.write_text(f'#!/bin/sh\necho "$1" >> {calls}\nexec {shutil.which("tesseract")} "$@"\n')
    counting.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))

    def read():
        calls.write_text("")
        found = nearcopy.pairs(scan, against=[FIRST, SECOND], ocr=True, cache=tmp_path / "cache")
        return [pair.b for pair in found], any(not call.startswith("--") for call in calls.read_text().split())

    assert [read(), read()] == [([0], True), ([0], False)]
    page(SECOND).save(scan)
    assert read() == ([1], True)


def test_two_scans_of_one_text_are_only_similar(tmp_path):
    signed = page(FIRST)
    ImageDraw.Draw(signed).line([(200, 2000), (700, 2100)], width=3)
    signed.save(tmp_path / "signed.png")
    page(FIRST).save(tmp_path / "plain.png")
    assert [row.match for row in nearcopy.tidy(tmp_path, ocr=True, take="similar")] == ["similar"]
