code:
  - {name: file, path: mine.csv, workers: columns}
  - frc
  - regular
k: 12
s: 3
delta: {from: 0, to: 0.75, step: 0.25}
decoder: optimal
trials: 2000
