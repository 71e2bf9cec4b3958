# Figures 2-5 of Charles, Papailiopoulos and Ellenberg (arXiv:1711.06771).
seed: 2017
trials: 5000
k: 100
s: [5, 10]
sweeps:
  # Figures 2, 3 and 4
  - code: [frc, bgc, regular]
    delta: {from: 0, to: 0.9, step: 0.05}
    decoder: [one-step, optimal]
  # Figure 5
  - code: bgc
    delta: [0.1, 0.2, 0.3, 0.5, 0.8]
    decoder: {name: algorithmic, steps: 50}
