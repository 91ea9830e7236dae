import pytest

from keelmark import UsageError
from tasks.settings.file import SettingsFile
from tasks.settings.whole import Settings
from tests.bench import RESERVING, STATED, TRIANGLE


def parse(text, *overrides):
    return Settings.parse(SettingsFile("keelmark.toml", text, overrides))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (TRIANGLE + 'pth = "x"', 'line 5, datasets.auto_bi.pth: there is no such setting. Did you mean "path"?'),
        (TRIANGLE.replace("triangle", "triangel"), 'Did you mean "triangle"?'),
        (
            TRIANGLE.replace("datasets", "dataset"),
            'line 2, dataset: there is no such section or setting. Did you mean "datasets"',
        ),
        ('[datasets.a]\nkind = "table"', "datasets.a.path: this setting is required"),
        ('[datasets]\nkind = "table"', "[datasets.NAME]"),
        (TRIANGLE + RESERVING.replace('"auto_bi"', '"autobi"'), 'no [datasets.autobi]. Did you mean "auto_bi"?'),
        (TRIANGLE + RESERVING.replace("chain_ladder", "chainladder"), 'Did you mean "chain_ladder"?'),
        (TRIANGLE + '[loss_models.a]\ndataset = "auto_bi"', "is of kind triangle"),
        (TRIANGLE + 'owner = "claim"\n[owners.claims]', 'Did you mean "claims"?'),
        (STATED + '[capital.a]\nrisks = ["loss_models.stated"]\nlevel = 99.5', "write 99.5% as 0.995"),
        (STATED + '[capital.a]\nrisks = ["stated"]', "loss_models.stated"),
        (STATED + '[capital.a]\nrisks = ["loss_models.stated", "loss_models.stated"]', "twice"),
        (STATED + "threshold = 5", "threshold belongs to a fitted model"),
        ("seed = \n", "line 1"),
        (TRIANGLE.replace('"triangle"', "\u201ctriangle\u201d"), "curly quotes"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(text, says):
    with pytest.raises(UsageError) as raised:
        parse(text)
    assert says in str(raised.value)


def places(text):
    with pytest.raises(UsageError) as raised:
        parse(text)
    return [line.partition(": ")[0].removeprefix("keelmark.toml ") for line in str(raised.value).splitlines()]


def test_independent_mistakes_come_together_and_what_follows_from_them_does_not():
    text = """seed = -1
        [datasets.a]
        kind = "triangel"
        pth = "a.csv"
        colums = {}
        decimal = ";"
        [reserving.sound]
        dataset = "a"
        [reserving.lost]
        dataset = "b"
        [reserving.weighted]
        [[reserving.weighted.weights]]
        methods = { chain_ladder = 1 }
        [[reserving.weighted.weights]]
        methods = { chain_ladder = 1 }
        newest = "five"
        [schedules.monthly]
        analyses = ["reserving.weighted", "ruin"]
        """
    assert places(text) == [
        "line 1, seed",
        "line 3, datasets.a.kind",
        "line 4, datasets.a.pth",
        "line 5, datasets.a.colums",
        "line 6, datasets.a.decimal",
        "line 10, reserving.lost.dataset",
        "line 11, reserving.weighted.dataset",
        "line 16, reserving.weighted.weights.newest",
        "line 18, schedules.monthly.analyses",
    ]


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE.replace("datasets", "dataset") + RESERVING,
        TRIANGLE.replace('"inbox/auto_bi.csv"', "5") + RESERVING,
        TRIANGLE + 'date_format = "dayfirst"',
        STATED.replace("severity", "severty"),
        TRIANGLE + RESERVING + 'latest = "five"\nsegments = { motor = {}, home = {} }',
    ],
)
def test_one_mistake_is_one_line(text):
    assert len(places(text)) == 1


def test_the_command_shows_the_first_ten_mistakes(workspace):
    workspace.configure(TRIANGLE, *(f"stray_{n} = 1" for n in range(12)))
    errors = workspace.run(expect=2).errors
    assert (len(errors), errors[-1]) == (11, "keelmark: ... and 2 more. Mend these, and run again.")


def test_overrides_are_toml_values_or_bare_text():
    settings = parse(
        TRIANGLE + RESERVING, "seed=7", "reserving.auto_bi.measure=incurred", "reserving.auto_bi.levels=[0.5]"
    )
    reserving = settings.analyses["reserving.auto_bi"]
    assert (settings.top.seed, reserving.measure, reserving.levels) == (7, "incurred", (0.5,))


@pytest.mark.parametrize(
    "override", ["reserving.auto_bi.mesure=paid", "reserving.autobi.measure=paid", "seed", "sed=1"]
)
def test_a_wrong_override_is_blamed_on_the_flag(override):
    with pytest.raises(UsageError, match=r"^--set"):
        parse(TRIANGLE + RESERVING, override)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_settings_saved_by_notepad(tmp_path, encoding, line_end):
    path = tmp_path / "keelmark.toml"
    path.write_bytes(
        '[datasets.a]\nkind = "table"\npath = "inbox\\new\\Schäden.csv"\n'.replace("\n", line_end).encode(encoding)
    )
    assert Settings.parse(SettingsFile.read(path)).datasets["datasets.a"].path == ("inbox/new/Schäden.csv",)


def test_only_brings_what_is_needed():
    settings = parse(TRIANGLE + RESERVING + STATED)
    assert settings.selected(["reserving.auto_bi"]) == ["datasets.auto_bi", "reserving.auto_bi"]
    with pytest.raises(UsageError, match=r'Did you mean "loss_models\.stated"'):
        settings.selected(["loss_model.stated"])
