# The flow reactor of snar.yaml with both outputs as goals: what does more product cost in waste?
# Little, as it turns out: the two nearly agree, and the front is short.
name: snar-tradeoff
parameters:
  residence_time: {range: [0.5, 2], unit: min}
  equivalents:    {range: [1, 5]}
  concentration:  {range: [0.1, 0.5], unit: M}
  temperature:    {range: [30, 120], unit: °C}
outputs:
  sty:      {goal: maximize, unit: kg/m³/h}   # space-time yield
  e_factor: {goal: minimize, max: 20}         # kilograms of waste for each of product; more is of no interest
budget: 40
adapters:
  - run: [labhelm-sim, snar, --noise, "0.01", --delay, "0.6"]
  - run: [labhelm-sim, snar, --noise, "0.01", --delay, "1.0"]
  - run: [labhelm-sim, snar, --noise, "0.01", --delay, "1.7"]
