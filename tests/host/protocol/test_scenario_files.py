import re

import pytest

import benchbed
from benchbed._plugins.registry import Registry
from benchbed._protocol.catalogue import bundled, select_scenarios
from benchbed._runner.plan import make_plan

DATASET = '[dataset]\nname = "gaussian-field"\n'


def plans(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "mine.toml"
    path.write_bytes(text.encode(encoding))
    return [make_plan(scenario, Registry(), []) for scenario in select_scenarios(None, [path])]


def test_a_sweep_makes_every_combination(tmp_path):
    sweep = "{radius = [5, 9], power = [1, 2]}"
    text = f'estimators = [{{name = "shepard", params = {{fallback = 1}}, sweep = {sweep}}}]\n'
    (plan,) = plans(tmp_path, text + DATASET)
    assert [name for name, cell in plan.cells.items() if cell.listed] == [
        f"shepard(fallback=1, power={power}, radius={radius})" for radius in (5, 9) for power in (1, 2)
    ]


def test_a_list_of_shares_makes_a_series(tmp_path):
    found = plans(tmp_path, DATASET + '[protocol]\nkind = "random-layouts"\nobserved_share = [0.5, 0.05]')
    assert [(p.scenario.name, p.scenario.protocol.observed_share) for p in found] == [
        ("mine-50", 0.5),
        ("mine-5", 0.05),
    ]
    assert [scenario.name for scenario in select_scenarios(None, ["sarah-10"])] == ["sarah-10"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    (plan,) = plans(tmp_path, f'title = "Süd"\n{DATASET}'.replace("\n", "\r\n"), encoding)
    assert plan.scenario.title == "Süd"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('estimators = ["shepherd"]\n' + DATASET, "Did you mean 'shepard'"),
        ('estimators = [{name = "shepard", params = {raduis = 1}}]\n' + DATASET, "Did you mean 'radius'"),
        ('metrics = ["rsme"]\n' + DATASET, "Did you mean 'rmse'"),
        ('[dataset]\nname = "gausian-field"', "Did you mean 'gaussian-field'"),
        (DATASET + "[protocol]\nlead = [0]", "Did you mean 'leads'"),
        (DATASET + '[protocol]\nkind = "heldout"', "Did you mean 'held-out'"),
        (DATASET + "[protocol]\nleads = 10", "a list of seconds"),
        (DATASET + "[protocol]\ntrain = 50", "between 0 and 1"),
        (DATASET + "[protocol]\nlayouts = 3", "applies only to"),
        ("format = 3\n" + DATASET, "Upgrade"),
        (DATASET + "[protocol]\nepisodes = 4", "Set format = 2"),
        ("format = 2\n" + DATASET + "[protocol]\ntrain = 0.5\nrefit = 60", "remove any 'train'"),
        ("title = \n", "not valid TOML"),
        ("", "'name' in .dataset. is missing"),
    ],
)
def test_mistakes_name_the_fix(tmp_path, text, message):
    with pytest.raises(benchbed.InputError, match=message):
        plans(tmp_path, text)


def test_the_full_suite_holds_every_built_in_scenario_and_all_names_resolve():
    full, registry = select_scenarios("full", []), Registry()
    # `plant` and `mains` hold these as episodes.
    parts = {name for name in bundled("scenario") if re.fullmatch(r"plant-[a-e]|mains-\d+", name)}
    assert {scenario.series or scenario.name for scenario in full} == set(bundled("scenario")) - parts
    assert all(make_plan(scenario, registry, []).cells for scenario in full)
