# Waterfalls: how rare is any error at all, and how rare is one above 5%?
measure: tail
seed: 2017
code: [frc, {name: layered, layers: 3}, regular]
k: 100
s: 10
delta: {from: 0.1, to: 0.7, step: 0.02}
decoder: optimal
threshold: [0, 0.05]
trials: 32
