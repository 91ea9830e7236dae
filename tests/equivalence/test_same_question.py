"""The same question, put another way, gets the same figures or a refusal; and refusals are rare.

Every analysis in the registry is tried, on the book of its name. KEELMARK_QUESTIONS asks for more questions.
"""

import os
import zlib

import numpy as np
import pytest

from tasks.analyses.registry import ANALYSES
from tests.equivalence import books
from tests.equivalence.ways import WAYS, Question, Refused, answer

QUESTIONS = int(os.environ.get("KEELMARK_QUESTIONS", "2"))
MOST_REFUSED = 0.1
EXACT = 1e-5  # a fit's optimiser stops at slightly different places in different units
BY_DAYS = 4e-3  # moved by some months, a part of a year has a day or two more or less


def combinations(book, random):
    """Every way at once, and then a random half of them and the other half."""
    ways = [way for way in WAYS if way not in book.not_by]
    half = set(random.permutation(ways)[: len(ways) // 2])
    return [ways, [way for way in ways if way in half], [way for way in ways if way not in half]]


@pytest.mark.parametrize("section", ANALYSES)
def test_every_way_of_asking_gives_one_answer(workspace, section):
    make_book = getattr(books, section, None)
    assert make_book, f"Give tests/equivalence/books.py a function called {section}, which generates a book for it."
    differences, refusals, tried = [], [], 0
    for number in range(QUESTIONS):
        random = np.random.default_rng([zlib.crc32(section.encode()), number])
        question = Question.about(make_book(random), random)
        plainly = answer(workspace, question, (), random)
        assert any(plainly.values())
        for ways in combinations(question.book, random):
            tried += 1
            try:
                otherwise = answer(workspace, question, ways, random)
            except Refused as refusal:
                refusals.append(f"question {number} by {ways}: {refusal}")
                continue
            if otherwise != pytest.approx(plainly, rel=BY_DAYS if "fiscal" in ways else EXACT, abs=1e-6):
                wrong = {
                    key: (value, otherwise.get(key)) for key, value in plainly.items() if otherwise.get(key) != value
                }
                differences.append(f"question {number} by {ways}: {list(wrong.items())[-3:]}")
    assert not differences, "\n".join(differences)
    assert len(refusals) <= MOST_REFUSED * tried, "\n".join(refusals)
