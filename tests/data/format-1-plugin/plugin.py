import gradcode_cli as gc


class Coins:
    def __call__(self, rng, shape, chance):
        return rng.random(shape) < 1.0 * chance


@gc.register("code")
def own(k, n, s, rng, kind="a"):
    return Coins()(rng, (k, n), s / k if kind in {"a", "b", "c"} else 0)
