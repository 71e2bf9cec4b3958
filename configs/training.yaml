# Which scheme reaches a target loss first? Logistic regression on 60 workers, with one optimizer
# and one law of delays for all.
measure: training
model: logistic
data: {name: synthetic, rows: 3000, features: 40}
optimizer: {name: gd, step: 3}
iterations: 100
stragglers: {name: exponential, mean: 0.5, task_time: 0.02}
trials: 200
seed: 2017
k: 60
s: 6
decoder: optimal
sweeps:
  # The baselines: wait for all, and ignore the slower half.
  - {code: uncoded, delta: [0, 0.5], decoder: one-step}
  # An exact code, which waits for n − s + 1 = 55 workers.
  - {code: cyclic, delta: 0.083}
  # Approximate codes, which wait for half.
  - {code: [frc, bgc, {name: layered, layers: 3}], delta: 0.5}
