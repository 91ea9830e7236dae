"""A close and its replay have the same bits, whatever the number of BLAS threads of each."""

from threadpoolctl import threadpool_info, threadpool_limits

from tasks.machinery.job import Job
from tests.bench import RESERVING, STATED, TRIANGLE
from tests.large import monthly_triangle


def test_a_bootstrap_of_120_monthly_origins_replays_on_another_number_of_cores(workspace):
    workspace.deliver("auto_bi.csv", monthly_triangle().to_csv(index=False))
    workspace.configure(TRIANGLE, RESERVING.replace("chain_ladder", "bootstrap") + "simulations = 200")
    with threadpool_limits(2, "blas"):
        workspace.run()
    with threadpool_limits(1, "blas"):
        ended = workspace.command("replay", workspace.value("SELECT run_id FROM history.runs"))
    assert ended.status == 0, ended.out


def test_every_step_runs_with_blas_on_one_thread(workspace, monkeypatch):
    seen = set()
    run = Job.run

    def watched(job, compute):
        seen.update(pool["num_threads"] for pool in threadpool_info())
        run(job, compute)

    monkeypatch.setattr(Job, "run", watched)
    workspace.configure(STATED)
    with threadpool_limits(3, "blas"):
        workspace.run()
    assert seen == {1}
