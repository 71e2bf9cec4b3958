# Edit this file, then:
#   gradcode sweep starter.yaml
#   gradcode plot results/starter.parquet
# Each axis takes one value, a list or a range, and the sweep is their product.

code: [frc, bgc]                        # `gradcode list` names them all
k: 60                                   # tasks; `n`, the workers, defaults to k
s: 4                                    # tasks per worker
delta: {from: 0, to: 0.8, step: 0.1}    # the share of workers that straggle
decoder: [one-step, optimal]
trials: 1000                            # raise it and run again: only new trials are computed
seed: 1
