"""labhelm-rig on a recipe, running only the experiments that a test asks for."""

import subprocess

from rig import PATIENCE, until


class Trials:
    def __init__(self, rig, recipe, outputs=("y",), **options):
        goals = "".join(f"  {name}: {{{'' if i else 'goal: maximize'}}}\n" for i, name in enumerate(outputs))
        campaign = (
            f"name: trials\nparameters:\n  x: {{range: [-200, 200]}}\noutputs:\n{goals}approval: true\n"
        )
        self.outputs = set(outputs)
        self.client = rig.serve(campaign)
        (rig.folder / "rig.yaml").write_text(recipe)
        self.adapter = rig.adapter("labhelm-rig", "rig.yaml", **options)

    def run(self, x):
        number = self.client("enqueue", parameters={"x": x})["experiment"]

        def closed():
            assert self.adapter.poll() is None, self.adapter.log.read_text()
            experiment = self.client.experiment(number)
            whole = set(experiment["values"]) == self.outputs
            return experiment if whole or experiment["state"] == "failed" else None

        return until(closed, "the experiment", 30)


def output(experiment, name="y"):
    assert experiment["state"] == "done", experiment
    (reading,) = experiment["values"][name]
    return reading["value"]


def run_once(rig, recipe, *words):
    """Runs labhelm-rig with no controller. Returns its exit status, and all that it printed."""
    (rig.folder / "once.yaml").write_text(recipe)
    process = rig.start("labhelm-rig", "once.yaml", *words, stdout=subprocess.PIPE, text=True)
    printed = process.communicate(timeout=PATIENCE)[0]
    return process.returncode, printed + process.log.read_text()


def line_about(name, printed):
    """What a probe says of a value."""
    (line,) = (line for line in printed.splitlines() if line.startswith(f"{name}: "))
    return line
