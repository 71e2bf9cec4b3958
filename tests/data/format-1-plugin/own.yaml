code: own
k: 12
s: 3
delta: [0.25, 0.5]
decoder: [one-step, optimal]
trials: 40
keep_trials: true
