"""What is spread must survive being pickled. A real cluster is in test_cluster."""

from deployments.demo.synthetic_loans import CLAIM, roll
from tasks.run import Run
from tests.tasks.delinquency.books import BOOK, HISTORY, analysed, delinquent_rows, written


class InTurn:
    calls = 0

    def threads(self):
        return 2

    def run(self, calls, titles=()):
        self.calls += len(calls)
        return (call() for call in calls)


def test_the_segments_of_a_mortgage_book_are_shared_out(tmp_path_factory, monkeypatch):
    states = roll(3000, 60, seed=1)
    months = delinquent_rows(
        states,
        ",book,balance,claim_amount",
        lambda loan, state: f",{loan % 3},400,{90 + loan % 7 if state == CLAIM else ''}",
    )
    settings = f'{HISTORY}layout = "delinquent_only"\nsegment_by = ["book"]\n{BOOK}simulations = 2000\n'

    def stored():
        outcome = analysed(written(tmp_path_factory.mktemp("book"), settings, months=months)).outcome
        return outcome.stages[-1].tables, outcome.stages[-1].seal

    alone = stored()
    monkeypatch.setattr(Run, "cluster", cluster := InTurn())
    assert stored() == alone
    assert "delinquency_quantiles" in alone[0]
    assert cluster.calls > 1
