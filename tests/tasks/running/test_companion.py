import os

import pytest

from tasks.running.companion import Companion


@pytest.fixture
def companion():
    companion = Companion()
    companion.is_allowed = True
    yield companion
    with companion.process:  # closes its input, and waits for it to end
        pass


def test_work_is_done_in_another_process_and_errors_are_raised_here(companion):
    assert companion.call("os:getpid") == companion.process.pid
    assert companion.call("builtins:print", "not an answer") is None
    with pytest.raises(ValueError, match="invalid literal"):
        companion.call("builtins:int", "x")
    assert companion.call("math:hypot", 3, 4) == 5


def test_work_goes_on_here_if_it_is_lost(companion):
    assert companion.call("os:getpid") != os.getpid()
    companion.process.stdin.close()
    companion.process.wait()
    assert companion.call("os:getpid") == os.getpid()
