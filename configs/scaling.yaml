# Error against k: Theorems 1 and 2 at work.
seed: 2017
code: [frc, rbgc]
delta: 0.5
decoder: [one-step, optimal]
sweeps:
  # Each k runs at the constant s = 5, and at the first multiple of 5 above 2·log k/(1−δ).
  - {k: 100, s: [5, 20], trials: 2000}
  - {k: 300, s: [5, 25], trials: 1000}
  - {k: 1200, s: [5, 30], trials: 400}
  - {k: 3500, s: [5, 35], trials: 200}
  - {k: 10000, s: [5, 40], trials: 100}
  - {k: 36000, s: [5, 45], trials: 40}
  - {k: 100000, s: [5, 50], trials: 20}
