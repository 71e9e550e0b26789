# The most heat from a litre of combustor, with a clean exhaust. Lean, fast flames blow out.
name: combustor
parameters:
  equivalence_ratio: {range: [0.4, 0.9]}
  inlet_temperature: {range: [300, 800], unit: K}
  residence_time:    {range: [1, 50], scale: log, unit: ms}
outputs:
  power: {goal: maximize, noise: 0, unit: kW/L}
  NO:    {max: 15, noise: 0, unit: ppm}
  CO:    {max: 1500, noise: 0, unit: ppm}
budget: 30
adapters:
  - run: [python3, combustor.py]
