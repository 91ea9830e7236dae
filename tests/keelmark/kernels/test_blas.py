"""No figure depends on how many threads BLAS has."""

import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from threadpoolctl import threadpool_info, threadpool_limits

import keelmark as km
from keelmark.kernels.blas import one_thread
from tests.large import monthly_triangle

ROWS = 60_001


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def bootstrap(random):
    triangle = km.reserving.Triangle.from_frame(monthly_triangle(), origin="origin", age="age", value="paid")
    return km.reserving.bootstrap(triangle, simulations=200).totals


def regressors(random):
    return {f"x{place}": random.normal(size=ROWS) for place in range(9)}


def loss_regression(random):
    known = regressors(random)
    fit = km.scaling.regress_losses(np.exp(random.normal(known["x0"])), known)
    scaled = fit.scale_to(dict.fromkeys(known, 0.3))
    return fit.coefficients.values, fit.coefficients.covariance, scaled.factors, scaled.log_errors


def count_regression(random):
    known = regressors(random)
    fit = km.scaling.regress_counts(random.poisson(np.exp(1 + 0.2 * known["x0"])), known)
    return fit.coefficients.values, fit.coefficients.covariance


def claim_logit(random):
    known = regressors(random)
    claims = (random.random(ROWS) < expit(known["x0"])).astype(float)
    loans = pd.DataFrame({"loan_id": range(ROWS), "status": "90", "claim": claims, **known})
    model = km.delinquency.fit_claim_logit(loans, features=list(known))
    return model.to_frame().to_dict(), model.predict(loans), model.deviations(loans, np.ones(ROWS))


@pytest.mark.parametrize("analysis", [bootstrap, loss_regression, count_regression, claim_logit])
def test_a_large_fit_has_the_same_bits_on_any_number_of_threads(analysis):
    def bits(threads):
        with threadpool_limits(threads, "blas"):
            return pickle.dumps(analysis(np.random.default_rng(1)))

    bits(1)  # loads the libraries
    assert len({bits(1), bits(2), bits(3)}) == 1


def test_the_limit_lasts_until_the_last_thread_leaves_and_the_callers_own_comes_back():
    first_is_in, second_is_in = threading.Event(), threading.Event()

    def first():
        with one_thread():
            first_is_in.set()
            assert second_is_in.wait(60)
            return blas_threads()

    with threadpool_limits(3, "blas"), ThreadPoolExecutor(1) as pool:
        other = pool.submit(first)
        assert first_is_in.wait(60)
        with one_thread():
            second_is_in.set()
            assert other.result() == {1}
            assert blas_threads() == {1}
        assert blas_threads() == {3}


def test_a_thread_is_limited_while_another_has_set_a_limit_of_its_own():
    with threadpool_limits(3, "blas"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(one_thread()(blas_threads)).result() == {1}
        assert blas_threads() == {3}


def test_a_refusal_gives_the_threads_back():
    with threadpool_limits(3, "blas"):
        with pytest.raises(km.Refusal), one_thread():
            raise km.Refusal("No.")
        assert blas_threads() == {3}


def test_libraries_that_load_later_are_limited_too(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    script = """
from threadpoolctl import threadpool_info
from keelmark.kernels.blas import one_thread
with one_thread():
    import scipy.linalg
    print({pool["num_threads"] for pool in threadpool_info()})
    import sklearn.ensemble
    with one_thread():
        print({pool["num_threads"] for pool in threadpool_info()})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["{1}", "{1}"]
