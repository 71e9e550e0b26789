# Runs fail outside a disk that the planner has to learn. The best is f = 0.398, at (3.14, 2.275).
name: branin-disk
parameters:
  x1: {range: [-5, 10]}
  x2: {range: [0, 15]}
outputs:
  f: {goal: minimize, noise: 0}
budget: 40
adapters:
  - run: [labhelm-sim, branin-disk]
