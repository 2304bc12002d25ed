"""Seeded corpora of form letters: templates.py COUNT SHARE OUT.jsonl [TEMPLATES [SLOTS]]

A letter has 300 words. SHARE of them come from one of TEMPLATES templates, and the rest are its
own, in SLOTS stretches. Every hundredth letter repeats an earlier one with one word changed, and
its id is `NUMBER-copies-ORIGINAL`. With a SHARE of 0 the letters are unrelated.
"""

import random
import sys
from pathlib import Path

WORDS = 300
VOCABULARY = 50_000


def vocabulary() -> list[str]:
    dice = random.Random(0)
    return ["".join(dice.choices("abcdefghijklmnopqrstuvwxyz", k=dice.randint(3, 8))) for _ in range(VOCABULARY)]


def generate(count: int, share: float, out: Path, templates: int = 1, slots: int = 3, seed: int = 1) -> Path:
    words, dice = vocabulary(), random.Random(seed)
    fixed = round(WORDS * share)
    forms = [random.Random(f"form {number}").choices(words, k=fixed) for number in range(templates)]
    # Slots and stretches of the template alternate.
    cuts = [(fixed * slot // slots, (WORDS - fixed) * slot // slots) for slot in range(slots + 1)]

    def letter(number: int) -> list[str]:
        form, own = forms[number % templates], random.Random(number << 8 | seed).choices(words, k=WORDS - fixed)
        pieces = (form[a:b] + own[c:d] for (a, c), (b, d) in zip(cuts, cuts[1:], strict=False))
        return [word for piece in pieces for word in piece]

    partial = out.with_suffix(".partial")
    with partial.open("w") as file:
        for number in range(count):
            if number % 100 < 99:
                name, text = str(number), letter(number)
            else:
                source = dice.randrange(number // 100 + 1) * 100 + dice.randrange(99)
                name, text = f"{number}-copies-{source}", letter(source)
                text[dice.randrange(WORDS)] = f"changed{number}"
            file.write(f'{{"id": "{name}", "text": "{" ".join(text)}"}}\n')
    return partial.rename(out)


if __name__ == "__main__":
    if not 4 <= len(sys.argv) <= 6:
        sys.exit(__doc__)
    generate(int(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3]), *map(int, sys.argv[4:]))
