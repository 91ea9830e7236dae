"""The underwriting score, on top of the rating plan or of the premium charged."""

from typing import Any

import pandas as pd

from keelmark import UsageError
from keelmark.portfolio import UnderwritingScore, score_on_plan, underwriting_score
from tasks.analyses.portfolio.attempts import PortfolioJob, attempt, columns_of, warn
from tasks.analyses.portfolio.rating import plan_arguments
from tasks.analyses.portfolio.settings import ScoreSettings
from tasks.analyses.portfolio.tables import IMPORTANCE, LIFT, SCORE_FITS, SCORES


def run(job: PortfolioJob, settings: ScoreSettings) -> None:
    columns = columns_of(job, "score")
    variables = columns.many(settings.variables, "variables")
    policy = columns.one(settings.policy, "policy")
    options: dict[str, Any] = {"policy": policy, "held_out": settings.held_out, "lift_bands": settings.lift_bands}
    charged: dict[str, Any] = {key: columns.money(getattr(settings, key), key) for key in ("premium", "losses")}
    plan = plan_arguments(job, job.settings.rating, columns.within("rating")) if job.settings.rating else {}
    if outcomes := {charged["losses"], plan.get("losses"), plan.get("claims")}.intersection(variables):
        raise UsageError(f"score.variables: {outcomes.pop()} is an outcome, not known at underwriting. Remove it.")

    scored = []
    for rows in columns.by_segment():
        with attempt(job, rows.segment, "score"):
            policies = rows.frame()
            seed = job.seed("score", rows.segment)
            if settings.premium:
                score = underwriting_score(policies, variables, seed=seed, **(options | charged))
            else:
                score = score_on_plan(policies, variables, plan, seed=seed, **options)
            _store(job, rows.segment, score)
            names = (
                policies[policy].astype("str").str.removesuffix(".0")
                if policy in rows.numbers
                else policies.get(policy)
            )
            scored.append(score.scores.assign(segment=rows.segment, policy=names))
    if scored:
        every = pd.concat(scored).rename_axis(["file", "row_number"]).reset_index()
        job.out.write_arrays(SCORES, **{str(name): values for name, values in every.items()})


def _store(job: PortfolioJob, segment: str | None, score: UnderwritingScore) -> None:
    lift = score.lift
    fit = {"gini": lift.gini, "gini_std_error": lift.gini_std_error, "has_lift": lift.is_shown, "trees": score.trees}
    job.out.add(SCORE_FITS, [fit], segment=segment)
    job.out.add_frame(LIFT, lift.bands.rename(columns={"rows": "row_count"}), segment=segment)
    job.out.add_frame(IMPORTANCE, score.importance, segment=segment)
    if not lift.is_shown:
        gini = f"{lift.gini:.3f} \N{PLUS-MINUS SIGN} {lift.gini_std_error:.3f}"
        warn(job, segment, "no_lift", f"the score shows no lift on held-out policies (Gini {gini}). Do not use it.")
