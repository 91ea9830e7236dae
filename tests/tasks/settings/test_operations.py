import subprocess
import sys

import pytest

from keelmark import UsageError
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from tests.bench import STATED


@pytest.mark.parametrize(
    ("mistake", "says"),
    [
        ('[schedules.monthly]\ncron = "monthly"', "five fields"),
        ('[schedules.monthly]\ncron = "0 6 31 2 *"', "never comes round"),
        ('[schedules.monthly]\ncron = "0 6 LW * *"', "Prefect cannot run"),
        ('[schedules.monthly]\ncron = "0 6 * * 5L"', "Prefect cannot run.*L5"),
        ('[schedules.monthly]\ncron = "61 6 5 * *"', "Prefect cannot run"),
        ('[schedules.monthly]\ncron = "R 6 5 * *"', "random"),
        ('[schedules.monthly]\ncron = "0 r(0-5) 5 * *"', "random"),
        ('[schedules.monthly]\ntimezone = "posix/Europe/Zurich"', "not a time zone"),
        ('[schedules.monthly]\ntimezone = "Zurich"', 'Did you mean "Europe/Zurich"'),
        ('[schedules.monthly]\nanalyses = ["loss_models.statd"]', 'Did you mean "loss_models.stated"'),
        ('[schedules.nightly]\ncron = "0 1 * * *"', "Add kind"),
        ('[schedules.rerun]\ncron = "0 1 * * *"', "Remove cron"),
        ('[schedules.monthly]\nkind = "check"', "Rename it"),
        ('operators = ["it"]', r"no \[owners.it\]"),
        ('dask_scheduler = "cluster"', "not an address"),
    ],
)
def test_a_mistake_is_named_with_its_line(mistake, says):
    with pytest.raises(UsageError, match=rf"line \d.*{says}"):
        Settings.parse(SettingsFile("keelmark.toml", mistake + STATED))


def test_a_schedule_is_checked_without_importing_prefect():
    """It is slow to import, and would fix its settings before the command has made them."""
    script = "import sys, tasks.settings.operations as o; o.Schedule(cron='0 6 L * *'); print('prefect' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
