# Which scheme trains fastest? Every one gets the same grid of steps and decays, and a grid of its
# own for when a round ends. `gradcode show results/race.parquet --best --target 1e-4` picks winners.
measure: training
model: logistic
data: {name: synthetic, rows: 3000, features: 40}
optimizer: {name: gd, step: [3, 4, 5.5, 7, 9, 12], decay: [0.5, 2, 8, null]}
iterations: 30
stragglers: {name: exponential, mean: 0.5, task_time: 0.02}
trials: 48
seed: 2017
k: 60
s: 6
decoder: optimal
delta: 0
sweeps:
  # Wait for all, or ignore stragglers and scale up the rest.
  - {code: uncoded, delta: [0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5], decoder: one-step}
  - {code: uncoded, delta: [0.7, 0.85], decoder: one-step, iterations: 80}
  - {code: uncoded, delta: 0.95, decoder: one-step, iterations: 160}
  # The exact codes, whose rounds end as soon as the gradient can be decoded.
  - {code: [cyclic, frc], wait: error}
  # Approximate codes that wait for a fixed share of the workers,
  - {code: [frc, bgc, {name: layered, layers: 3}], delta: [0.15, 0.3, 0.5, 0.7, 0.85]}
  # or until the error is small enough. FRC's is a multiple of 0.1.
  - {code: frc, wait: {name: error, at_most: [0.1, 0.2, 0.4]}}
  - {code: [bgc, {name: layered, layers: 3}], wait: {name: error, at_most: [0, 0.02, 0.1, 0.2, 0.4]}}
