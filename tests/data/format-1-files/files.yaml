code:
  - {name: file, path: fano.csv, workers: columns}
  - {name: file, path: thirds.csv, workers: columns}
  - {name: file, path: vandermonde.csv, workers: columns}
delta: [0, 0.3]
decoder: [one-step, optimal]
trials: 40
