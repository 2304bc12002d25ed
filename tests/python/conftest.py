import random

import pytest


@pytest.fixture(scope="session")
def texts():
    """Overlapping runs of words: chains, exact copies, and a few texts with no words."""
    dice = random.Random(1)
    runs = [(dice.randrange(700), dice.choice([50, 50, 54])) for _ in range(400)]
    return [" ".join(f"é{n}" for n in range(first, first + length)) for first, length in runs] + [None, "", "?!"]
