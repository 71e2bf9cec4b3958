# Each scheme at the setting with which it reaches an excess loss of 1e-4 first in race.yaml. The
# seed is another, so that no scheme gains from the luck that picked its setting.
measure: training
model: logistic
data: {name: synthetic, rows: 3000, features: 40}
optimizer: {name: gd, step: 7}
iterations: 30
stragglers: {name: exponential, mean: 0.5, task_time: 0.02}
trials: 400
seed: 2018
k: 60
s: 6
decoder: optimal
delta: 0
sweeps:
  # The baselines: wait for all, and ignore stragglers.
  - {code: uncoded, decoder: one-step}
  - {code: uncoded, decoder: one-step, delta: 0.02, optimizer: "gd(step=7, decay=8)"}
  # The exact codes, whose rounds end as soon as the gradient can be decoded.
  - {code: [cyclic, frc], wait: error}
  # The approximate codes.
  - {code: frc, delta: 0.5, optimizer: "gd(step=7, decay=8)"}
  - {code: layered(layers=3), wait: error(at_most=0.02)}
  - {code: bgc, wait: error(at_most=0.02), optimizer: "gd(step=7, decay=8)"}
