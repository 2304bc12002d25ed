"""A seeded corpus of real sentences with planted near-copies: generate.py ENGLISH.txt COUNT OUT.jsonl

Documents are about 1 KB. Every tenth repeats an earlier original with one word changed, and its
id is `NUMBER-copies-ORIGINAL`. A smaller corpus is the start of a larger one.
"""

import json
import random
import re
import sys
from pathlib import Path

SENTENCES_EACH = 10


def sentences_of(english: Path) -> list[str]:
    """Escaped for JSON already, so that a document is a plain join."""
    found = re.findall(r"[A-Z][a-z ,;'-]{60,180}\.", " ".join(english.read_text().split()))
    return sorted({json.dumps(sentence)[1:-1] for sentence in found})


def generate(english: Path, count: int, out: Path, seed: int = 1) -> None:
    sentences, dice = sentences_of(english), random.Random(seed)

    def original(number: int) -> str:
        return " ".join(random.Random(number << 16 | seed).choices(sentences, k=SENTENCES_EACH))

    partial = out.with_suffix(".partial")
    with partial.open("w") as file:
        for number in range(count):
            if number % 10 < 9:
                name, text = str(number), original(number)
            else:
                source = dice.randrange(number // 10 + 1) * 10 + dice.randrange(9)
                words = original(source).split()
                words[dice.randrange(len(words))] = f"changed{number}"
                name, text = f"{number}-copies-{source}", " ".join(words)
            file.write(f'{{"id": "{name}", "text": "{text}"}}\n')
    partial.rename(out)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    generate(Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3]))
