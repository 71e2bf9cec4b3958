seed: 1
trials: 20
k: 12
s: 3
delta: [0.25, 0.5]
decoder: [one-step, optimal, {name: algorithmic, steps: 2}]
stragglers: [random, iid]
sweeps:
  - code: [frc, bgc, rbgc, regular, ramanujan, uniform, cyclic, {name: sbc, p: 0.9}]
  - {code: bibd, k: 7}
  - {code: graph, s: 2, n: 18}
  - {code: regular, s: 6, decoder: optimal, stragglers: random, keep_trials: true}
  - {code: [frc, bgc, regular], decoder: optimal, stragglers: adversarial}
