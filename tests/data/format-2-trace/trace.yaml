code: frc
k: 6
s: 2
delta: 0.5
decoder: optimal
stragglers: {name: trace, path: delays.csv}
trials: 40
