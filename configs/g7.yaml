# Ten parameters and eight limits; one random setting in a million meets them all. The best is f = -24.306.
name: g7
parameters:
  x1: {range: [-10, 10]}
  x2: {range: [-10, 10]}
  x3: {range: [-10, 10]}
  x4: {range: [-10, 10]}
  x5: {range: [-10, 10]}
  x6: {range: [-10, 10]}
  x7: {range: [-10, 10]}
  x8: {range: [-10, 10]}
  x9: {range: [-10, 10]}
  x10: {range: [-10, 10]}
outputs:
  f: {goal: maximize, noise: 0}
  g1: {min: 0, noise: 0}
  g2: {min: 0, noise: 0}
  g3: {min: 0, noise: 0}
  g4: {min: 0, noise: 0}
  g5: {min: 0, noise: 0}
  g6: {min: 0, noise: 0}
  g7: {min: 0, noise: 0}
  g8: {min: 0, noise: 0}
budget: 100
adapters:
  - run: [labhelm-sim, g7]
