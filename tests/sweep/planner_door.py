"""Prints the answer of a labhelm.Planner. It is a program of its own, so that a crash ends no more than itself."""

import json
import sys
from pathlib import Path

import labhelm


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    with labhelm.Planner("campaign.yaml", state=job["state"]) as planner:
        for run in job["runs"]:
            if run["cause"]:
                number = planner.fail(run["settings"], run["cause"])
            else:
                number = planner.tell(dict(run["settings"]), run["values"], actual=run["actual"], final=True)
            if run["excluded"]:
                planner.exclude(number)
        print(json.dumps(planner.recommend(context=job["context"])))


if __name__ == "__main__":
    main()
