code: [window, {name: window, width: 4}, bgc]
k: 40
s: 4
delta: {from: 0, to: 0.8, step: 0.2}
decoder: [best_rho, optimal]
trials: 200
