measure: training
seed: 1
trials: 4
k: 12
s: 3
delta: [0.25, 0.5]
keep_trials: true
code: [bgc, uncoded]
decoder: optimal
stragglers: exponential
data: {name: synthetic, rows: 60, features: 3}
iterations: 3
