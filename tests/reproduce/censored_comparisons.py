"""Cross-validation of the true law against early, late, narrow and wide rivals, under censoring."""

import attrs
import numpy as np

import pointproc as pp
from tests.reproduce.common import options, show
from tests.support import Constant


@attrs.frozen
class Waits(pp.Predictor):
    """Exp(1) waits, times ``scale``, with their logarithms spread about the median by ``spread``."""

    scale: float = 1.0
    spread: float = 1.0

    def predict(self, data, system, failures, level=0.9, *, rng=None):
        quantiles = -np.log([(1 + level) / 2, 0.5, (1 - level) / 2])
        lags = self.scale * quantiles[1] * (quantiles / quantiles[1]) ** self.spread
        return pp.Prediction(failures, *(system.end + lags), level)


RIVALS = {"early": Waits(1 / 3), "late": Waits(3.0), "narrow": Waits(spread=0.5), "wide": Waits(spread=2.0)}
# Components, and the range over which the ends of observation are spread, in mean waits.
DESIGNS = {
    "repaired, observed long": (None, (6, 6)),
    "repaired, observed briefly": (None, (0.5, 0.5)),
    "repaired, staggered": (None, (0.1, 4)),
    "lifetimes, few survive": (1, (4, 4)),
    "lifetimes, most survive": (1, (0.4, 0.4)),
    "lifetimes, staggered": (1, (0.1, 4)),
}


def compared(design, count, censored="cut"):
    components, ends = DESIGNS[design]
    generator, systems = np.random.default_rng(0), [pp.System(components=components)] * count
    data = pp.simulate(Constant(), [1.0], systems, horizon=generator.uniform(*ends, count), rng=generator)
    return pp.cross_validate({"truth": Waits(), **RIVALS}, data, censored=censored)


def row(design, count, censored):
    table = compared(design, count, censored)
    gaps = {name: table.difference(name, "truth") for name in RIVALS}
    return (
        {"design": design}
        | {name: round(gap.mean / gap.standard_error, 1) for name, gap in gaps.items()}
        | {"best log score": min(table, key=lambda name: table[name].mean_log_score)}
        | {"truth below": round(table["truth"].below, 3), "above": round(table["truth"].above, 3)}
    )


if __name__ == "__main__":
    count = 100 if options(__doc__).quick else 3000
    for censored in ("cut", "drop"):
        title = f"censored={censored!r}: how far each rival's score is behind the truth's, in standard errors"
        show(title, [row(design, count, censored) for design in DESIGNS])
