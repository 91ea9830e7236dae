"""Advice on a table's shape."""

import pytest

from tests.advice.following import Case

DATASET = '[datasets.d]\nkind = "triangle"\npath = "inbox/d.csv"\n'
RESERVING = '[reserving.d]\ndataset = "d"\nmethods = ["chain_ladder"]\n'
HEADER = "origin,12,24,36,48\n"
ROWS = "2021,100,200,300,330\n2022,90,180,270,\n2023,120,240,,\n2024,110,,,\n"
RESERVE = pytest.approx(27 + 156 + 253)
MOVEMENTS = "2021,100,100,100,30\n2022,90,90,90,\n2023,120,120,,\n2024,110,,,\n"
RATIOS = "2021,1000,.1,.2,.3,.33\n2022,1000,.09,.18,.27,\n2023,1000,.12,.24,,\n2024,1000,.11,,,\n"
STACKED = f"Paid\n{HEADER}{ROWS}\nIncurred\n{HEADER}{ROWS}"


def case(says, content, gives=RESERVE, settings="", **more):
    return Case(says, f"{DATASET}{settings}\n{RESERVING}", {"d.csv": content}, gives, **more)


CASES = {
    "no header": case(
        "where a header should be",
        "2021,12,100\n2021,24,150\n2022,12,120\n",
        60,
        knowing=('["origin", "age", "paid"]',),
    ),
    "a column that is no age": case(
        "next age is due",
        "origin,12,24,36,Largest,48\n2021,100,200,300,7,330\n2022,90,180,270,8,\n2023,120,240,,,\n2024,110,,,,\n",
    ),
    "another measure": case(
        "If it holds another measure",
        HEADER + ROWS,
        330,
        query="SELECT max(incurred) FROM data.d",
        knowing=('"incurred"',),
    ),
    "an unclear title": case(
        "leaves open what it holds",
        f"Paid and incurred\n{HEADER}{ROWS}",
        330,
        query="SELECT max(incurred) FROM data.d",
        choice=1,
    ),
    "small fractions that are money": case(
        "may be loss ratios", "origin,12,24\n2023,0.4,0.6\n2024,0.5,\n", pytest.approx(0.25), choice=1
    ),
    "a blank first age": case(
        "is blank for every origin",
        "origin,12,24,36\n2021,,100,150\n2022,,100,150\n2023,,120,\n",
        pytest.approx(60),
    ),
    "a second table, cut off": case("another table seems", STACKED),
    "a second table, by its title": case("another table seems", STACKED, choice=1, knowing=('"Paid"', '"Incurred"')),
    "side by side": case(
        "stand side by side",
        "Gross,,,Net,,\nAY,12,24,AY,12,24\n2023,100,150,2023,50,70\n2024,120,,2024,60,\n",
        pytest.approx(24),
        choice=1,
    ),
    "numbered both ways": case("grow down the columns", "100,90,120,110\n200,180,240,\n300,270,,\n330,,,\n"),
    "titled incremental": case("its title says", f"Incremental paid\n{HEADER}{MOVEMENTS}"),
    "looks incremental": case(
        "as each period's movement", f"{HEADER}2021,100,50,20,10\n2022,200,100,40,\n2023,100,50,,\n2024,100,,,\n", 130
    ),
    "tiny beside premium": case("shares of premium", f"origin,premium,12,24,36,48\n{RATIOS}"),
    "loss ratios without premium": case(
        "no premium to turn them", f"Loss ratios\norigin,EP,12,24,36,48\n{RATIOS}", knowing=('"EP"',)
    ),
    "repeats in run-off": case(
        "nothing moves in",
        "origin,12,24,36,48,60\n2011,100,200,300,330,363\n2012,100,200,300,330,330\n2013,100,200,300,300,300\n",
        pytest.approx(33 + 63),
    ),
    "ages of no known unit": case(
        "whether those are months",
        "origin,1,2,3\n2011,100,150,165\n2012,100,160,176\n",
        36,
        query="SELECT max(age) FROM data.d",
    ),
    "ages in parts of years": case(
        "not a whole number of months",
        "origin,age,paid\n2023,0.5,50\n2023,1,100\n2023,1.5,130\n2023,2,150\n2024,0.5,60\n2024,1,120\n",
        pytest.approx(60),
    ),
    "an absent increment": case(
        "has no increment",
        "origin,age,paid\n2022,12,100\n2022,36,5\n2023,12,100\n2023,24,0\n2024,12,100\n",
        pytest.approx(10),
        "cumulative = false",
    ),
    "a unit in the title": case("suggests amounts in", f"Paid in EUR 000\n{HEADER}{ROWS}"),
    "numbers that look like codes": Case(
        "does not hold numbers alone",
        '[datasets.d]\nkind = "table"\npath = "inbox/d.csv"\n[capital.c]\nrisks = ["datasets.d.loss"]\nlevel = 0.9',
        {"d.csv": "loss\n" + "".join(f"{loss:04}\n" for loss in range(1, 1001))},
        gives=500_500,
        query="SELECT sum(loss) FROM data.d",
    ),
    "a code page": case("is not Unicode", f"Schäden\n{HEADER}{ROWS}".encode("cp1252"), knowing=('"cp1252"',)),
}
