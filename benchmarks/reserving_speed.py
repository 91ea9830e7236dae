"""The bootstrap and Mack, side by side with the chainladder package."""

import warnings

import chainladder
import numpy as np
import pandas as pd

from benchmarks._harness import Targets, timed
from benchmarks.datasets.schedule_p import sample_file
from keelmark.reserving import Triangle, bootstrap, mack_batch

REPLICATES = 100_000


def compare_bootstraps(targets: Targets) -> None:
    ours = Triangle.from_frame(pd.read_csv(sample_file("genins")), value="values", valuation="development")
    theirs = chainladder.load_sample("genins")

    def peer(replicates: int) -> np.ndarray:
        sampler = chainladder.BootstrapODPSample(n_sims=replicates, hat_adj=True, random_state=1)
        return chainladder.Chainladder().fit(sampler.fit_transform(theirs)).ibnr_.sum("origin").values.ravel()

    peer(100)
    first_call, _ = timed(lambda: bootstrap(ours, simulations=100))
    their_time, their_totals = timed(lambda: peer(REPLICATES))
    our_time, result = timed(lambda: bootstrap(ours, simulations=REPLICATES), repeats=3)
    one_thread, _ = timed(lambda: bootstrap(ours, simulations=REPLICATES, threads=1), repeats=3)
    print(f"Taylor-Ashe, {REPLICATES:,} replicates; loading or compiling the kernel took {first_call:.1f} s")
    print(f"  chainladder {their_time:.2f} s: mean {their_totals.mean():,.0f}, spread {their_totals.std():,.0f}")
    print(f"  Keelmark {our_time:.3f} s: mean {result.totals.mean():,.0f}, spread {result.total_std_error:,.0f}")
    print(f"  Keelmark on one thread {one_thread:.3f} s")
    targets.at_least("bootstrap, times faster", their_time / our_time, 100)
    targets.at_most("difference in the mean", abs(result.totals.mean() / their_totals.mean() - 1), 0.003)
    targets.at_most("difference in the spread", abs(result.total_std_error / their_totals.std() - 1), 0.01)


def compare_macks(targets: Targets) -> None:
    """Each side starts from its own triangles in memory, and ends with reserves and errors by origin and in total."""
    frame = pd.read_csv(sample_file("clrd"))
    keys = ["GRNAME", "LOB"]  # as the peer has them: a few companies share a name
    frame = frame.groupby([*keys, "AccidentYear", "DevelopmentYear"], as_index=False)["CumPaidLoss"].sum()
    ours = Triangle.by_segment(frame, by=keys, value="CumPaidLoss", origin="AccidentYear", valuation="DevelopmentYear")
    theirs = chainladder.load_sample("clrd")["CumPaidLoss"]

    def peer() -> pd.Series:
        pattern = chainladder.Development(sigma_interpolation="mack").fit_transform(theirs)
        fitted = chainladder.MackChainladder().fit(pattern)
        _ = fitted.ibnr_, fitted.mack_std_err_  # the peer works these out only when asked
        return fitted.total_mack_std_err_.iloc[:, 0]

    their_time, their_errors = timed(peer, repeats=10)
    our_time, batch = timed(lambda: mack_batch(ours), repeats=10)
    totals = batch.to_frame().query("origin.isna()")
    # The peer takes zeros for unknown, and a link with no variation for one with no estimate.
    gaps = [
        abs(error / their_errors[segment] - 1)
        for segment, error in zip(totals["segment"], totals["std_error"], strict=True)
        if np.nanmin(ours[segment].values) > 0 and ours[segment].link_ratios().iloc[:, :-1].std().min() > 0
    ]
    print(f"Mack on {len(ours)} Schedule P triangles: chainladder {their_time:.3f} s, Keelmark {our_time:.4f} s")
    print(f"  {len(totals)} answered and {len(batch.refusals)} refused with a reason; {len(gaps)} comparable")
    targets.at_least("Mack, times faster", their_time / our_time, 5)
    targets.at_most("greatest difference in a standard error", max(gaps), 1e-6)


def main() -> None:
    warnings.simplefilter("ignore")
    targets = Targets()
    compare_macks(targets)
    compare_bootstraps(targets)
    targets.finish()


if __name__ == "__main__":
    main()
