# Average against attacked error: do random codes resist an adversary better than FRC?
seed: 2017
code: [frc, bgc, rbgc, regular]
k: 100
s: 5
delta: {from: 0, to: 0.7, step: 0.1}
decoder: [one-step, optimal]
sweeps:
  - trials: 5000
  # Each trial draws a matrix and searches and bounds it anew at every δ, so a few go a long way.
  - stragglers: {name: adversarial, effort: 0.08}
    trials: 5
