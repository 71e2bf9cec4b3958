measure: tail
seed: 1
trials: 4
k: 12
s: 3
delta: [0.25, 0.5]
keep_trials: true
code: [frc, regular]
decoder: [one-step, optimal]
threshold: [0, 0.2]
