"""Reserves on real triangles, and on synthetic claim transactions."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from deployments.demo.synthetic_claims import claim_ledger

SETTINGS = """\
# Real US auto bodily-injury triangles, 1974-91. Credit: GIRO Data Quality Working Party, CAS E-Forum, Winter 2008.
[datasets.auto_bi]
kind = "triangle"
path = "inbox/giro_auto_bi.csv"
currency = "USD"
unit = "thousands"

# Claims closed ever faster in these years, which misleads the paid chain ladder. The true reserve was 169,694.
[reserving.auto_bi]
dataset = "auto_bi"
measure = "paid"
methods = ["chain_ladder", "mack", "calibrated", "bornhuetter_ferguson", "retrospective"]
trend = 0.07
discount_rate = 0.04
backtest = [1986, 1987, 1988, 1989, 1990]
experiment = true

[[reserving.auto_bi.weights]]
methods = { incurred_chain_ladder = 1 }

[[reserving.auto_bi.weights]]
newest = 5
methods = { incurred_chain_ladder = 2, berquist_sherman_settlement = 1 }

[reserving.auto_bi.true_ultimates]
1974 = 19256
1975 = 23161
1976 = 26400
1977 = 30049
1978 = 31991
1979 = 34529
1980 = 35984
1981 = 35207
1982 = 34418
1983 = 38354
1984 = 37175
1985 = 36446
1986 = 46777
1987 = 60676
1988 = 75418
1989 = 88115
1990 = 90938
1991 = 74807

[datasets.synthetic_claims]
kind = "claim_transactions"
path = "inbox/synthetic_claims.csv"
segment_by = ["line"]
currency = "USD"

[reserving.synthetic_claims]
dataset = "synthetic_claims"
methods = ["chain_ladder", "incurred_chain_ladder", "mack", "merz_wuthrich"]
age_grain = "quarter"
"""


def write(inbox: Path) -> str:
    (inbox / "giro_auto_bi.csv").write_bytes((files("deployments.demo") / "giro_auto_bi.csv").read_bytes())
    lines = (
        claim_ledger("injury", 3_000, mean_cost=20_000, years_to_settle=1.6, seed=1),
        claim_ledger("damage", 3_000, mean_cost=3_000, years_to_settle=0.3, seed=2),
    )
    pd.concat(lines).to_csv(inbox / "synthetic_claims.csv", index=False, lineterminator="\n")
    return SETTINGS
