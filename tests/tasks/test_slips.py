"""Slips in the settings that would give a figure a hundred or a thousand times off."""

from tests.bench import RESERVING, STATED, TRIANGLE


def test_a_percentage_written_as_a_whole_number_is_pointed_out(workspace):
    workspace.deliver("auto_bi.csv", "origin,premium,12,24\n2020,200,100,150\n2021,210,110,\n")
    reserving = RESERVING.replace("chain_ladder", "bornhuetter_ferguson") + "expected_loss = {}"
    ruin = '[ruin.stated]\nloss_model = "stated"\ninitial_capital = 100\nsimulations = 1000\nloading = {}'
    for ratio, loading, expected in ((70, 20, ["implausible_loading", "implausible_prior"]), (0.7, 0.2, [])):
        workspace.configure(TRIANGLE, reserving.format(ratio), STATED, ruin.format(loading))
        workspace.run()
        assert [row["check_name"] for row in workspace.findings("check_name LIKE 'implausible%'")] == expected


def test_own_funds_need_a_unit_where_the_risks_differ_and_units_are_never_subtracted(workspace):
    other = STATED.replace("stated", "other") + 'unit = "thousands"'
    capital = (
        '[capital.group]\nrisks = ["loss_models.stated", "loss_models.other"]\nsimulations = 5000\nown_funds = 9\n'
    )
    workspace.configure(STATED, other, capital)
    assert "that of own_funds is unclear" in workspace.run(expect=2).err
    for unit in ("millions", "thousands"):
        workspace.configure(STATED, other, f'{capital}unit = "{unit}"')
        workspace.run()
    assert "not subtracted" in workspace.command("diff", "--format", "csv").out
