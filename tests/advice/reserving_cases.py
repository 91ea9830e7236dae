"""Advice on factors, tails, exclusions, priors and premium. The figures are those of a plain chain ladder."""

from math import prod

import pytest

from tests.advice.following import TOTAL, Case

ROWS = {
    2020: [418, 747, 905, 964, 990, 998],
    2021: [378, 692, 846, 911, 934],
    2022: [431, 774, 940, 1017],
    2023: [444, 795, 974],
    2024: [363, 658],
    2025: [572],
}
LATE = ROWS | {2020: [0] * 6, 2021: [0] * 5, 2022: [0] * 4}
NOTHING_AT_FIRST = {origin: [0, *row[1:]] for origin, row in ROWS.items()}
DATASET = '[datasets.d]\nkind = "triangle"\npath = "inbox/d.csv"\n'
ANALYSIS = '[reserving.r]\ndataset = "d"\n'
BOOK = DATASET + ANALYSIS + 'methods = ["chain_ladder"]\n'
ON_PREMIUM = 'methods = ["bornhuetter_ferguson"]\nexpected_loss = 0.7\n'
PREMIUM = '[datasets.p]\nkind = "table"\npath = "inbox/p*.csv"\n'
BESIDE = ANALYSIS + ON_PREMIUM + 'exposure_dataset = "p"\n'


def of_last_run(query):
    """A close for an earlier date goes to history, and leaves the later one current."""
    condition = "run_id = (SELECT last(run_id) FROM history.runs)"
    return f"{query.replace('latest.', 'history.')} AND {condition}"


def factors(rows):
    longer = ([row for row in rows.values() if len(row) > link + 1] for link in range(5))
    sums = [(sum(row[link + 1] for row in known), sum(row[link] for row in known)) for link, known in enumerate(longer)]
    return [after / before if before else 1.0 for after, before in sums]


def ladder(rows=ROWS, tail=1.0, **selected):
    """`f0` selects the first factor, and so on."""
    used = [selected.get(f"f{link}", factor) for link, factor in enumerate(factors(rows))]
    return pytest.approx(sum(row[-1] * (prod(used[len(row) - 1 :]) * tail - 1) for row in rows.values()))


def expected_losses(rows=ROWS, prior=1050.0):
    return sum(prior * (1 - 1 / prod(factors(rows)[len(row) - 1 :])) for row in rows.values())


def cells(rows, suffix=""):
    return "".join(
        f"{origin},{12 * at},{paid}{suffix}\n" for origin, row in rows.items() for at, paid in enumerate(row, 1)
    )


def triangle(rows=ROWS, premium=None):
    return {
        "d.csv": f"origin,age,paid,{premium}\n" + cells(rows, ",1500") if premium else "origin,age,paid\n" + cells(rows)
    }


def lines(**books):
    return {"d.csv": "origin,age,paid,line\n" + "".join(cells(rows, f",{name}") for name, rows in books.items())}


def premiums(header="premium", origins=ROWS, suffix="", amount=1500):
    return f"origin,{header}\n" + "".join(f"{origin},{amount}{suffix}\n" for origin in origins)


BF = pytest.approx(expected_losses())
TOO_SLOW = {
    2000 + at: [100 * prod(1 + 0.5 / link**0.5 for link in range(1, age + 1)) for age in range(6 - at)]
    for at in range(6)
}
BY_LINE = DATASET + 'segment_by = "line"\n'
PART_YEAR = (
    "origin,valuation,paid\n2022,2022-12-31,100\n2022,2023-12-31,200\n2022,2024-12-31,220\n2022,2025-06-30,220\n"
    "2023,2023-12-31,100\n2023,2024-12-31,200\n2023,2025-06-30,210\n2024,2024-12-31,100\n2024,2025-06-30,160\n"
    "2025,2025-06-30,30\n"
)
RUNNING = "origin,age,paid,premium\n2023,6,20,1000\n2023,18,100,1000\n2024,6,20,1000\n2024,18,100,1000\n2025,6,20,500\n"

BY_QUARTER = "origin,age,paid\n" + "".join(
    f"{2024 + at // 4}Q{at % 4 + 1},{3 * age},{age}\n" for at in range(8) for age in range(1, 9 - at)
)

POOLED = BY_LINE + ANALYSIS + 'methods = ["chain_ladder"]\nsegment_by = []'

CASES = {
    "a late start": Case("no tail is added", BOOK, triangle(LATE), ladder(LATE, 1.1), knowing=("1.1",)),
    "a late start in one segment": Case(
        "no tail is added",
        BY_LINE + ANALYSIS + 'methods = ["chain_ladder"]',
        lines(**{"old": ROWS, "new line no. 2": LATE}),
        pytest.approx(ladder().expected + ladder(LATE, 1.1).expected),
        knowing=("1.1",),
    ),
    "a first year": Case("shows no development", BOOK, triangle({2025: [350]}), pytest.approx(700), knowing=("3",)),
    "a sole ratio that is excluded": Case(
        "sole ratio was kept",
        BOOK + "exclude = [{ origin = 2020 }]\nselected_factors = { 12 = 2, 24 = 1.2, 36 = 1.1, 48 = 1.03 }",
        triangle(),
        ladder(f0=2, f1=1.2, f2=1.1, f3=1.03, f4=1.01),
        knowing=("1.01",),
    ),
    "a factor with no estimate": Case(
        "cannot be estimated",
        BOOK + "exclude = [{ origin = 2020, age = 60 }]",
        triangle(),
        ladder(f4=1.01),
        knowing=("1.01",),
    ),
    "a selection beyond the triangle": Case(
        "ends there. Set",
        BOOK + "selected_factors = { 72 = 1.1 }",
        triangle(),
        ladder(tail=1.1),
        knowing=("1.1",),
    ),
    "a selection between ages": Case(
        "ages run", BOOK + "selected_factors = { 1 = 2 }", triangle(), ladder(f0=2), knowing=("{ 12 = 2 }",)
    ),
    "no ratio for a part year": Case(
        "extrapolated from the next",
        BOOK,
        {"d.csv": PART_YEAR},
        pytest.approx(3),
        "SELECT factor FROM latest.development_factors WHERE age = 6",
        knowing=("3",),
    ),
    "a curve with too little to fit": Case(
        "needs two factors",
        BOOK + 'tail = "exponential"',
        triangle({2024: [1, 2], 2025: [1]}),
        pytest.approx(3),
        knowing=("1.5",),
    ),
    "a curve that does not converge": Case(
        "too slowly", BOOK + 'tail = "inverse_power"', triangle(TOO_SLOW), ladder(TOO_SLOW), knowing=("72",)
    ),
    "an empty first column": Case(
        "leaves out origin 2025",
        BOOK + "expected_loss = 0.7",
        triangle(NOTHING_AT_FIRST, "premium"),
        pytest.approx(1050 + expected_losses({origin: row for origin, row in ROWS.items() if origin < 2025})),
    ),
    "an origin that has barely begun": Case(
        "leaves out origin 2025",
        BOOK,
        {
            "d.csv": "origin,age,paid\n2022,1,0\n2022,13,10\n2022,25,20\n2022,37,20\n2023,1,0\n2023,13,10\n2023,25,20\n"
            "2024,1,0\n2024,13,10\n2025,1,0\n"
        },
        pytest.approx(10),
        of_last_run("SELECT reserve FROM latest.reserves WHERE origin = '2023'"),
        choice=1,
    ),
    "a ratio from a negative amount": Case(
        "is negative at age 12",
        DATASET + "cumulative = true\n" + ANALYSIS + 'methods = ["mack"]',
        triangle(ROWS | {2024: [-5, 658]}),
        ladder(f0=(747 + 692 + 774 + 795) / (418 + 378 + 431 + 444)),
    ),
    "a range on one ratio": Case(
        "from one link ratio",
        DATASET + ANALYSIS + 'methods = ["mack"]',
        triangle({2024: [1, 2], 2025: [3]}),
        pytest.approx(3),
    ),
    "a calibrated range on recoveries": Case(
        "calibrated on losses",
        DATASET + ANALYSIS + 'methods = ["calibrated"]',
        triangle({origin: [-paid for paid in row] for origin, row in ROWS.items()}),
        pytest.approx(-ladder().expected),
    ),
    "a prior for too few origins": Case(
        "expected loss is missing",
        DATASET + ANALYSIS + 'methods = ["bornhuetter_ferguson"]\nexpected_loss = { 2025 = 0.7 }',
        triangle(premium="premium"),
        BF,
        knowing=("0.7",),
    ),
    "premium by another name": Case(
        "not taken for the premium",
        DATASET + ANALYSIS + 'methods = ["chain_ladder", "bornhuetter_ferguson"]\nexpected_loss = 0.7',
        triangle(premium="gross_prem"),
        BF,
        "SELECT reserve FROM latest.reserves WHERE origin IS NULL AND method <> 'chain_ladder'",
    ),
    "premium to date": Case(
        "It may be what is earned so far",
        DATASET + ANALYSIS + 'methods = ["chain_ladder"]',
        {"d.csv": RUNNING},
        pytest.approx(1000),
        "SELECT value FROM latest.origin_exposures WHERE origin = '2025'",
    ),
    "a table's premium by another name": Case(
        'has no column "premium"',
        DATASET + PREMIUM + BESIDE,
        triangle() | {"p.csv": premiums("size")},
        BF,
        knowing=("size",),
    ),
    "a filter that the premium lacks": Case(
        "which of its rows go with",
        DATASET + PREMIUM + BESIDE + "where = \"line = 'a'\"",
        lines(a=ROWS) | {"p.csv": premiums()},
        BF,
        choice=1,
    ),
    "premium in another unit": Case(
        "out of all proportion",
        DATASET + 'unit = "thousands"\n' + PREMIUM + BESIDE,
        triangle() | {"p.csv": premiums(amount=1_500_000)},
        BF,
        knowing=("ones", "thousands"),
    ),
    "premium by fiscal year": Case(
        "lie within one origin",
        DATASET + PREMIUM + "year_end = 6\n" + BESIDE,
        triangle() | {"p.csv": premiums()},
        BF,
    ),
    "premium delivered twice": Case(
        "both give the premium",
        DATASET + PREMIUM + ANALYSIS + 'methods = ["chain_ladder"]\nexposure_dataset = "p"',
        triangle() | {"p1.csv": premiums(amount=1400), "p2.csv": premiums()},
        pytest.approx(9000),
        "SELECT sum(value) FROM latest.origin_exposures",
    ),
    "premium that lacks a year": Case(
        "lacks all or part of origin",
        DATASET + PREMIUM + ANALYSIS + 'methods = ["chain_ladder"]\nexposure_dataset = "p"',
        triangle() | {"p.csv": premiums(origins=ROWS.keys() - {2022})},
        0,
        "SELECT value FROM latest.origin_exposures WHERE origin = '2022'",
    ),
    "a line with premium and no claims": Case(
        "If it truly has none",
        BY_LINE + PREMIUM + 'segment_by = "line"\n' + BESIDE,
        lines(a=ROWS) | {"p.csv": premiums("premium,line", suffix=",a") + "2025,10,b\n"},
        BF,
    ),
    "a line that is behind": Case(
        "and others at",
        BY_LINE + 'empty = [{ segment = "c" }]\n' + ANALYSIS + 'methods = ["chain_ladder"]',
        lines(a={2023: [1, 2, 2], 2024: [1, 2], 2025: [1]}, b={2023: [5, 10], 2024: [5]}),
        pytest.approx(1 + 5),
        of_last_run(TOTAL),
        choice=1,
    ),
    "growth from nothing at a late age": Case(
        "Amounts grow from nothing",
        DATASET + ANALYSIS + ON_PREMIUM,
        triangle({2022: [0, 0, 0, 50], 2023: [10, 20, 20], 2024: [10, 20], 2025: [10]}, "premium"),
        pytest.approx(1050 * (0.2 + 0.2 + 0.6)),
        knowing=("1.25",),
    ),
    "quarters to be added up": Case(
        "To add its origins up",
        BOOK + 'origin_grain = "year"',
        {"d.csv": BY_QUARTER},
        pytest.approx((8 + 7 + 6 + 5) - (4 + 3 + 2 + 1)),
    ),
    "a part in run-off": Case(
        "which others have",
        POOLED,
        lines(a={2023: [1, 2, 2], 2024: [1, 2], 2025: [1]}, b={2023: [5, 10, 10], 2024: [5, 10]}),
        pytest.approx(1),
    ),
    "a part that skips origins": Case(
        "would have a part missing",
        POOLED,
        lines(a={2022: [1, 2, 2, 2], 2023: [1, 2, 2], 2024: [1, 2], 2025: [1]}, b={2022: [5, 10, 10, 10], 2025: [5]}),
        pytest.approx(6),
    ),
    "factors that do not fall": Case(
        "do not fall with age",
        BOOK + 'tail = "exponential"',
        triangle({2023: [1, 2, 6], 2024: [1, 2], 2025: [1]}),
        pytest.approx(4 + 5),
        knowing=("1",),
    ),
}
