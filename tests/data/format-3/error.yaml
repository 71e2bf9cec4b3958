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
