"""What keelmark withdraw and keelmark prune print."""

from deployments.printing.summary import warn_of_old_copies
from tasks.audit.prune import Plan
from tasks.audit.withdraw import Withdrawal
from warehouse.storage.history import Result


def print_withdrawal(withdrawal: Withdrawal) -> None:
    for result in withdrawal.withdrawn:
        print(f"Withdrawn: {result.outcome.name}, {_origin_of(result)}.")
    for name in dict.fromkeys(result.outcome.name for result in withdrawal.withdrawn):
        if current := withdrawal.current.get(name):
            print(f"Current: {name}, {_origin_of(current)}.{f' It is stale: {current.stale}' if current.stale else ''}")
        else:
            print(f"Current: {name} has no figure.")
    if any(_is_appended(result) for result in withdrawal.withdrawn):
        print("An appended file stays in the history though it leaves the inbox: list a wrong one under withdrawn.")
    print("Put the cause right, and run the close again.")
    warn_of_old_copies(withdrawal.left_old)


def print_pruning(plan: Plan, days: int, *, dry_run: bool) -> None:
    for removal in plan.removals:
        print(f"{_megabytes(removal.bytes):>12}  {removal.what}")
    total = _megabytes(sum(removal.bytes for removal in plan.removals))
    if not plan.removals:
        print(f"Nothing older than {days} days can be pruned.")
    else:
        print(f"It would free {total}. Nothing was removed." if dry_run else f"Freed {total}.")
    if plan.younger_drafts:
        print(f"Drafts that are younger, and stay: {plan.younger_drafts:,}. --older-than 0 takes them in.")


def _is_appended(result: Result) -> bool:
    return any(result.run.settings_of(name).get("delivery") == "append" for name in result.outcome.inputs)


def _origin_of(result: Result) -> str:
    return f"run {result.run.run_id}{f' as of {result.as_of}' if result.as_of else ''}"


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.2f} MB"
