# A small problem with four local optima. The best is f = -0.5998, at (0.195, 0.405).
name: gramacy
parameters:
  x1: {range: [0, 1]}
  x2: {range: [0, 1]}
outputs:
  f: {goal: maximize, noise: 0}
  g1: {min: 0, noise: 0}
  g2: {min: 0, noise: 0}
budget: 40
adapters:
  - run: [labhelm-sim, gramacy]
