"""Deep or long TOML, under a cap on memory and time."""

import tomllib

import pytest

from tasks.settings.file import SettingsFile, assign
from tasks.settings.toml import DEEPEST, load_toml
from tests.capped import commands

MANY = 200_000
DOTTED = "a." * MANY + "a"
NESTED = "nested more than 32 deep"
FILES = {
    f"seed = 1\n{DOTTED} = 1": f"keelmark.toml line 2: a setting is {NESTED}",
    f"[{DOTTED}]": NESTED,
    '"a" . ' * MANY + "a = 1": NESTED,
    f"a = {{ {DOTTED} = 1 }}": NESTED,
    "a = " + "[" * MANY + "]" * MANY: NESTED,
    "a = " + "{ a = " * MANY + "1" + "}" * MANY: NESTED,
    f"[{'a.' * 20}a]\n{'b.' * 20}b = 1": NESTED,
    f"seed = 1\n{'k' * 10**6} = 1": 'line 2: the key "kkkkkkkkkkkkkkkkkkkkkkkkkkkkkk..." has 1,000,000 characters',
    "seed = " + "9" * MANY: "a number too long to read",
    "#" * 6_000_000: "larger than 5 MB",
    "\n" * 10**6 + "sede = 1": 'line 1000001, sede: there is no such section or setting. Did you mean "seed"?',
    "[datasets.a]\n" + "".join(f"k{number} = 1\n" for number in range(50_000)): "there is no such setting",
}
ASSIGNMENTS = {
    f"{DOTTED}=1": NESTED,
    f"a={{ {DOTTED} = 1 }}": NESTED,
    "a=" + "[" * MANY: NESTED,
    f"{'k' * MANY}=1": "the limit is 1,000",
}


def assert_refused(ended, refusal):
    assert ended.status == 2
    assert refusal in ended.errors[0]
    assert len(ended.errors[0]) < 1000


def test_in_the_file(tmp_path):
    folders = [tmp_path / str(number) for number in range(len(FILES))]
    for folder, text in zip(folders, FILES, strict=True):
        folder.mkdir()
        (folder / "keelmark.toml").write_text(text)
    for ended, refusal in zip(commands(*(["run", each] for each in folders)), FILES.values(), strict=True):
        assert_refused(ended, refusal)


def test_in_an_override(workspace):
    workspace.configure("seed = 1")
    ways = (
        ["run", workspace.root, "--set"],
        ["reserve", "a.csv", "--set"],
        ["reserve", "a.csv", "--assume"],
        ["fit", "a.csv", "--set"],
    )
    ended = commands(*([*way, assignment] for way in ways for assignment in ASSIGNMENTS))
    for each, refusal in zip(ended, [*ASSIGNMENTS.values()] * len(ways), strict=True):
        assert_refused(each, refusal)


NOISE = "a." * 50 + "[{" * 50


@pytest.mark.parametrize(
    "text",
    [
        f'a = "\\"{NOISE}"',
        f"a = '\\'\nb = '{NOISE}'",
        f'a = """\n""{NOISE}\\"""{NOISE}""""\nb = "{NOISE}"',
        f"a = '''\n''{NOISE}'''''\nb = '{NOISE}'",
        f"a = 1 # it's {NOISE}",
        f'"{NOISE}" = [{"0.5, " * 100}]',
        "a." * (DEEPEST - 1) + "a = 1",
    ],
)
def test_points_and_brackets_that_nest_nothing_are_read(text):
    assert load_toml(text, "keelmark.toml") == tomllib.loads(text)


def test_a_long_condition_needs_no_quotes():
    condition = " OR ".join(f"rate = 0.{number}" for number in range(100))
    file = SettingsFile("keelmark.toml", "")
    assign(file.document, f"where={condition}")
    assert file.document == {"where": condition}
