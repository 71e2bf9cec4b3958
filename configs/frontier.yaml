# Mean error against the worst case: which codes does nothing beat on both?
seed: 2017
k: 100
s: [5, 10]
delta: [0.3, 0.5, 0.7]
decoder: optimal
sweeps:
  # These codes' errors are rare, so their means need many trials.
  - code: [frc, {name: layered, layers: 2}, layered, {name: layered, layers: 5}]
    trials: 200000
  - code: [regular, bgc]
    trials: 5000
  # Each trial draws a matrix, and brackets its worst case at every δ.
  - code: [frc, {name: layered, layers: 2}, layered, {name: layered, layers: 5}, regular, bgc]
    stragglers: {name: adversarial, effort: 0.15}
    trials: 3
