"""How often the default 95% intervals hold the truth, in fisheries that the fitted models did not make.

Usage: python benchmarks/intervals.py [WORLD ...]
"""

import sys

from common import announce
from loky import get_reusable_executor
from world import Stock, World, scored, tabulated

import bayes_sr as bsr

WORLDS = {
    "standard": (World(), 300),
    "20_years": (World(years=20), 120),
    "little_contrast": (World(start=0.9, peak=(1.0, 1.1), fall=0.1), 120),
    "spawner_errors": (World(spawners_error=0.4), 120),
    "other_curves": (World(curves=("shepherd, gamma 0.7", "shepherd, gamma 2", "smooth_hockey_stick")), 120),
}
METHODS = {"default": {}, "independent errors, stacking": {"ar1": False, "weights": "stacking"}}


def one(world: World, seed: int, options: dict) -> dict[str, float]:
    stock = Stock(world, seed)
    result = bsr.assess(*stock.tables(), recruitment="median", seed=seed, cores=1, recent=False, **options)
    return scored(result.points.summary(), stock.truth()) | {"ok": result.check().ok}


if __name__ == "__main__":
    announce()
    pool = get_reusable_executor(initializer=__import__, initargs=("common",))
    for name in sys.argv[1:] or WORLDS:
        world, count = WORLDS[name]
        for method, options in list(METHODS.items())[: 1 + (name == "standard")]:
            rows = list(pool.map(one, [world] * count, range(count), [options] * count))
            print(f"{name}, {method}: {tabulated(rows)}; {sum(row['ok'] for row in rows)} clean", flush=True)
