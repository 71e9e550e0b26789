"""Programs written against the Python package of release 0.3: released_python.py NAME, in an empty folder.

test_released_python.py runs each with that release and with today's package. Never change what they ask.
"""

import sys
import threading
import warnings

import labhelm

CAMPAIGN = {
    "name": "released",
    "parameters": {"heat": {"range": [30, 120]}, "solvent": {"choices": ["water", "ethanol"]}},
    "outputs": {"yield": {"goal": "maximize"}, "impurity": {"max": 1, "detection_limit": 0.05}},
    "budget": 12,
}
OWN = {"heat": 50, "solvent": "water"}


def react(heat, solvent):
    return {"yield": {"water": 60, "ethanol": 90}[solvent] - (heat - 85) ** 2 / 50, "impurity": heat / 200}


def error_of(call, *arguments):
    try:
        call(*arguments)
    except Exception as error:
        return error
    raise AssertionError(f"{call} did not fail")


def asks_and_tells():
    with labhelm.Planner(CAMPAIGN, state="state", seed=1) as planner:
        while runs := planner.ask(4):
            assert planner.pending() == runs
            planner.tell(runs, [react(**settings) for settings in runs])
        best = planner.recommend()["recommendation"]["parameters"]
        assert best["solvent"] == "ethanol" and abs(best["heat"] - 85) < 10
        assert abs(planner.predict(best)["outputs"]["yield"]["mean"] - 90) < 5
        runs = planner.experiments()
    with labhelm.Planner(CAMPAIGN, state="state") as planner:
        assert planner.experiments() == runs and planner.status()["state"] == "finished"


def keeps_records():
    planner = labhelm.Planner(CAMPAIGN, seed=1)
    assert planner.enqueue(OWN) == 1 and planner.ask() == [OWN]
    assert planner.tell(OWN, {"yield": [70, {"value": 72, "sd": 1}]}, actual={"heat": 51}) == 1
    assert planner.tell(OWN, {"impurity": "n.d."}, experiment=1) == 1
    assert planner.tell({**OWN, "heat": 60}, {"yield": 75, "impurity": None}, final=True) == 2
    planner.correct(2, {"yield": 57})
    planner.note(2, "misread")
    planner.exclude(2)
    failing, unwanted = planner.ask(2)
    assert planner.fail(failing) == 3
    planner.cancel(unwanted)
    first, second, third, fourth = planner.call("experiments")["experiments"]
    assert first["actual"]["heat"] == 51 and first["values"]["impurity"][0]["below"] == 0.05
    assert [reading["value"] for reading in first["values"]["yield"]] == [70, 72]
    assert (second["values"]["yield"][0]["value"], second["note"], second["excluded"]) == (
        57,
        "misread",
        True,
    )
    assert (third["cause"], fourth["state"]) == ("settings", "cancelled")
    error = error_of(planner.tell, OWN, {"colour": 1})
    assert isinstance(error, labhelm.BadInput) and "colour" in error.message and error.code
    planner.close()
    assert isinstance(error_of(planner.ask), ValueError)


def uses_dataframes():
    planner = labhelm.Planner(CAMPAIGN, seed=1)
    runs = planner.ask(6, frame=True)
    runs["yield"] = [react(*row)["yield"] for row in runs.to_numpy()]
    runs["impurity"] = 0.2
    assert planner.tell(runs) == list(runs.index) == [1, 2, 3, 4, 5, 6]
    table = planner.experiments(frame=True)
    assert list(table["yield"]) == list(runs["yield"]) and set(table["state"]) == {"done"}
    assert {"yield", "yield_sd", "yield_low", "yield_high", "p_feasible"} <= set(planner.predict(runs))


def runs_a_rig_and_steers():
    """Needs a controller with CAMPAIGN at LABHELM_CONTROL."""

    def experiment(run):
        run.show_step("heat")
        run.show_reading("bath", run["heat"], "°C")
        run.need_time(1)
        assert not run.cancelled.is_set() and set(run) == set(OWN)
        if run.id == 3:
            run.alert("warning", "foam", "it foams")
            raise labhelm.Failure("it boiled over", "settings")
        run.report({"impurity": 0.1}, {"heat": run["heat"]})
        return {"yield": react(**run)["yield"]}

    with labhelm.Client(name="chemist") as client:
        assert (client.pause(), client.enqueue(OWN), client.resume()) == ("paused", 1, "running")
        assert client.tell(OWN, react(**OWN)) == 2
        assert client.correct(2, {"yield": 30}) == client.note(2, "misread") == client.exclude(2) == "done"
        error = error_of(client.cancel, 999)
        assert isinstance(error, labhelm.Refused) and error.code == "unknown_experiment"
        rig = threading.Thread(target=labhelm.serve, args=[experiment], kwargs={"spool": "spool"})
        rig.start()
        *_, last = client.statuses()
        rig.join()
        assert last["counts"]["failed"] == 1 and "foam" in [a["code"] for a in client.status()["alerts"]]
        runs = client.experiments()
        assert (runs[0]["parameters"], runs[2]["cause"], len(runs)) == (OWN, "settings", 13)
        assert client.recommend()["best_observed"] and client.predict(OWN)["outputs"]["yield"]["sd"] > 0


def reads_choices_as_text():
    campaign = {**CAMPAIGN, "parameters": {"loops": {"choices": [1, 2]}, "dry": {"choices": [True, False]}}}
    (settings,) = labhelm.Planner(campaign).ask()
    assert settings["loops"] in ("1", "2") and settings["dry"] in ("true", "false")


def starts_a_new_run_each_time():
    started = []
    for _ in range(2):
        with labhelm.Planner(CAMPAIGN, state="state") as planner:
            started += planner.ask()
    assert started[0] != started[1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    globals()[sys.argv[1]]()
    print("it works")
