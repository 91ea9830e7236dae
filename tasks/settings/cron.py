"""Checking a cron expression with the code that will run it: Prefect's own copy of croniter."""

import re
from datetime import datetime
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

_EXAMPLE = 'Write five fields, such as "0 6 5 * *" for 06:00 on the 5th of each month.'
_LAST_DAYS = 'The last day of the month is "0 6 L * *", and its last Friday is "0 6 * * L5".'


def checked_cron(text: str) -> str:
    """The expression with single spaces. Raises ValueError unless Prefect can run it."""
    fields = text.split()
    cron = " ".join(fields)
    if len(fields) != 5:
        raise ValueError(f'"{text}" is not a cron expression. {_EXAMPLE}')
    if re.search(r"\b[hr]\b", cron, re.IGNORECASE):
        raise ValueError(f'"{cron}" leaves the time to a random choice. {_EXAMPLE}')
    library = _croniter()
    try:
        library.croniter(cron, datetime(2000, 1, 1)).get_next(datetime)
    except library.CroniterBadDateError:
        raise ValueError(f'"{cron}" never comes round. {_EXAMPLE}') from None
    except ValueError:
        raise ValueError(f'Prefect cannot run "{cron}". {_EXAMPLE} {_LAST_DAYS}') from None
    return cron


@cache
def _croniter() -> ModuleType:
    """Loaded from its file. Importing Prefect takes seconds, and fixes its settings before the command makes them."""
    prefect = find_spec("prefect")
    assert prefect
    assert prefect.origin
    spec = spec_from_file_location("prefect_croniter", Path(prefect.origin).parent / "_vendor/croniter/croniter.py")
    assert spec
    assert spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
