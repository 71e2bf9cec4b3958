# The known codes at like load: about 6 copies of each task, on about 30 workers.
seed: 2017
delta: {from: 0, to: 0.7, step: 0.1}
decoder: optimal
k: 30
s: 6
code: [frc, layered, bgc, regular, cyclic, {name: sbc, p: 0.9}]
sweeps:
  - &average {trials: 5000}
  - &attacked {trials: 5, stragglers: {name: adversarial, effort: 0.05}}
  # The nearest projective plane.
  - {<<: *average, code: bibd, k: 31}
  - {<<: *attacked, code: bibd, k: 31}
  # A graph code's workers hold 2 tasks. Here that is a fifth of them, as 6 of 30 is.
  - {<<: *average, code: graph, k: 10, n: 30, s: 2}
  - {<<: *attacked, code: graph, k: 10, n: 30, s: 2}
