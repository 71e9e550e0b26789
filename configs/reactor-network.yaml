# Two stirred tanks in series. Four balances must hold to 0.001, so no random setting is feasible.
name: reactor-network
parameters:
  x1: {range: [0, 1]}
  x2: {range: [0, 1]}
  x3: {range: [0, 1]}
  x4: {range: [0, 1]}
  x5: {range: [1e-05, 16]}
  x6: {range: [1e-05, 16]}
outputs:
  f: {goal: maximize, noise: 0}
  g1: {min: -0.001, noise: 0}
  g2: {min: -0.001, noise: 0}
  g3: {min: -0.001, noise: 0}
  g4: {min: -0.001, noise: 0}
  g5: {min: -0.001, noise: 0}
  g6: {min: -0.001, noise: 0}
  g7: {min: -0.001, noise: 0}
  g8: {min: -0.001, noise: 0}
  g9: {min: -0.001, noise: 0}
budget: 100
adapters:
  - run: [labhelm-sim, reactor-network]
