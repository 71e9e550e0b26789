# The reactor of snar.yaml, helped by a simulator that is quick, a tenth of the cost, and only roughly right.
# Each takes its own runs. The goal, the limit and the recommendation are about the reactor.
name: snar-simulator
parameters:
  residence_time: {range: [0.5, 2], unit: min}
  equivalents:    {range: [1, 5]}
  concentration:  {range: [0.1, 0.5], unit: M}
  temperature:    {range: [30, 120], unit: °C}
  method:         {choices: [simulator, reactor], fidelity: reactor}
outputs:
  sty:      {goal: maximize, unit: kg/m³/h}
  e_factor: {max: 9}
cost: if(method == "reactor", 1, 0.1)
cost_budget: 16
adapters:
  - run: [labhelm-sim, snar, --runs, method=reactor, --noise, "0.01", --delay, "1.5"]
  - run: [labhelm-sim, snar-rough, --runs, method=simulator, --delay, "0.05"]
