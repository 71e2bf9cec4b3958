measure: training
seed: 1
trials: 4
k: 12
s: 3
delta: [0, 0.5]
keep_trials: true
code: [frc, bgc]
decoder: optimal
stragglers: exponential
wait: [first, error(at_most=0.1), deadline(time=0.5)]
data: {name: synthetic, rows: 60, features: 3, test: 0.25}
optimizer: {name: gd, decay: 5}
iterations: 3
