"""Seeded corpora in the shapes that slow a near-duplicate finder down. Each is built once, and kept."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy
from measure import WORK, corpus
from templates import vocabulary

# Texts are drawn in batches, since millions of them are wanted.
BATCH = 10_000


def random_texts(count: int, words: int, seed: int) -> Iterator[str]:
    """Every word has five letters, so that a batch is one array of bytes."""
    table = numpy.array([(word * 2)[:5].encode() + b" " for word in vocabulary()])
    dice = numpy.random.default_rng(seed)
    for start in range(0, count, BATCH):
        drawn = table[dice.integers(len(table), size=(min(BATCH, count - start), words))]
        yield from (row.tobytes()[:-1].decode() for row in drawn)


def with_copies(texts: Iterator[str]) -> Iterator[str]:
    """Every hundredth text is replaced by a recent one with its last word changed."""
    original = ""
    for number, text in enumerate(texts):
        if number % 100 == 50:
            original = text
        yield f"{original[:-5]}changed{number}" if number % 100 == 99 else text


def stored(name: str, texts: Callable[[], Iterator[str]]) -> Path:
    path = WORK / "corpora" / f"{name}.jsonl"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        with partial.open("w") as file:
            file.writelines(
                f'{{"id": "{number}", "text": {json.dumps(text)}}}\n' for number, text in enumerate(texts())
            )
        partial.rename(path)
    return path


def unrelated(count: int, words: int) -> Path:
    return stored(f"unrelated-{count}-{words}", lambda: with_copies(random_texts(count, words, 1)))


def prose(count: int) -> Path:
    """300 words, each as likely as in English, so that unrelated texts share a few runs of three."""

    def texts() -> Iterator[str]:
        words = numpy.array(re.findall("[a-z]+", corpus("english").read_text()[:4_000_000].lower()), dtype=object)
        dice = numpy.random.default_rng(1)
        return (" ".join(words[dice.integers(len(words), size=300)]) for _ in range(count))

    return stored(f"prose-{count}", lambda: with_copies(texts()))


def footed(count: int) -> Path:
    """200 words of their own, and one footer of 100."""
    footer = next(random_texts(1, 100, 2))
    return stored(f"footed-{count}", lambda: (f"{text}\n{footer}" for text in random_texts(count, 200, 1)))


def letters(count: int) -> Path:
    """300 words, of which 255 come from one template, in three stretches."""
    first, second, third = random_texts(3, 85, 3)

    def texts() -> Iterator[str]:
        for own in random_texts(count, 45, 1):
            yield f"{first} {own[:90]}{second} {own[90:180]}{third} {own[180:]}"

    return stored(f"letters-{count}", lambda: with_copies(texts()))


def contracts(count: int) -> Path:
    """20 words of their own, and 12 of 40 stock clauses of 50 words."""
    clauses = list(random_texts(40, 50, 4))
    dice = numpy.random.default_rng(5)

    def texts() -> Iterator[str]:
        for own in random_texts(count, 20, 1):
            yield "\n".join([*(clauses[at] for at in sorted(dice.permutation(40)[:12])), own])

    return stored(f"contracts-{count}", lambda: with_copies(texts()))
