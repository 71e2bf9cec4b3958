seed: 1
trials: 4
k: 12
s: 3
delta: [0.25, 0.5]
keep_trials: true
code: [frc, layered, cyclic, uncoded]
decoder: [one-step, optimal]
stragglers: [random, sticky, adversarial]
