"""A self-exciting process as families: immigrants, their children, and so on."""

import numpy as np

from pointproc._base.arrays import Array


def branching_times(
    rate: float, children: float, delay: float, due: float, count: float, until: float, generator: np.random.Generator
) -> Array:
    """The first ``count`` events up to the time ``until``, of which at least one is finite.

    Immigrants come at ``rate``. Each event has a Poisson number of ``children``, on average fewer than 1, after
    exponential delays of mean ``delay``. Events before time 0 have, on average, ``due`` children still to come.
    """
    born, events = generator.exponential(delay, generator.poisson(due)), [np.empty(0)]
    reached, complete = 0.0, events[0]
    while len(complete) < count and reached < until:
        span = min(1.05 * (count - len(complete) + 100) * (1 - children) / rate, until - reached)
        born = np.append(born, reached + span * generator.random(generator.poisson(rate * span)))
        while len(born := born[born <= until]):
            events.append(born)
            parents = born.repeat(generator.poisson(children, len(born)))
            born = parents + generator.exponential(delay, len(parents))
        reached = until if span == until - reached else reached + span
        complete = (times := np.concatenate(events))[times <= reached]
    return np.sort(complete)[: int(min(count, len(complete)))]
