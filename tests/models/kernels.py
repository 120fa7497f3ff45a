"""Kernels as users would write them, and a quick way to long catalogues."""

import numpy as np
from scipy import special

import pointproc as pp


class Own(pp.SelfExciting):
    """A constant rate, and so many offspring with a distribution of delays. A mark may scale their number."""

    def __init__(self, marked=False):
        self.marked = marked
        self.parameters = (
            *(pp.Parameter(name, lower=0) for name in ("rate", "offspring", "scale", "shape")),
            *[pp.Parameter("alpha")] * marked,
        )

    def baseline(self, theta, state, wait):
        return theta[0]

    def kernel(self, theta, age, marks):
        return self.offspring(theta, marks) * self.density(age / theta[2], theta[3]) / theta[2]

    def cumulative_kernel(self, theta, age, marks):
        return self.offspring(theta, marks) * self.distribution(age / theta[2], theta[3])

    def offspring(self, theta, marks):
        return theta[1] * np.exp(theta[4] * marks["magnitude"]) if self.marked else theta[1]


class Omori(Own):
    def density(self, x, shape):
        return shape / (1 + x) ** (1 + shape)

    def distribution(self, x, shape):
        return 1 - (1 + x) ** -shape


class Stretched(Own):
    def density(self, x, shape):
        return shape * x ** (shape - 1) * np.exp(-(x**shape))

    def distribution(self, x, shape):
        return 1 - np.exp(-(x**shape))


class GammaDelay(Own):
    def density(self, x, shape):
        return np.exp(special.xlogy(shape - 1, x) - x - special.gammaln(shape))

    def distribution(self, x, shape):
        return special.gammainc(shape, x)


class LogNormalDelay(Own):
    def density(self, x, shape):
        x = np.maximum(x, 1e-300)
        return np.exp(-((np.log(x) / shape) ** 2) / 2) / (x * shape * np.sqrt(2 * np.pi))

    def distribution(self, x, shape):
        return special.ndtr(np.log(np.maximum(x, 1e-300)) / shape)


class Box(Own):
    def density(self, x, shape):
        return 1.0 * (x < 1)

    def distribution(self, x, shape):
        return np.minimum(x, 1)


class Pulse(Omori):
    """Half of the offspring come at about 40 times the scale, within a width of ``shape``."""

    def density(self, x, shape):
        return (super().density(x, 0.5) + np.exp(-(((x - 40) / shape) ** 2) / 2) / (shape * np.sqrt(2 * np.pi))) / 2

    def distribution(self, x, shape):
        return (super().distribution(x, 0.5) + special.ndtr((x - 40) / shape) - special.ndtr(-40 / shape)) / 2


class SlowerIfLarge(Omori):
    """The mark changes the kernel's shape too."""

    def kernel(self, theta, age, marks):
        return super().kernel(theta, age / (1 + marks["magnitude"]), marks) / (1 + marks["magnitude"])

    def cumulative_kernel(self, theta, age, marks):
        return super().cumulative_kernel(theta, age / (1 + marks["magnitude"]), marks)


ETAS_THETA = np.array([1.0, 0.02, 0.01, 1.2, 1.2])


def catalogue(events, seed=0):
    """The first events of `ETAS(reference=0)` at `ETAS_THETA`, drawn generation by generation."""
    (background, productivity, c, alpha, p), generator = ETAS_THETA, np.random.default_rng(seed)
    end, found = 2 * events / background, []
    times = generator.uniform(0, end, generator.poisson(background * end))
    while len(times):
        found.append((times, sizes := generator.exponential(1 / 2.3, len(times))))
        parents = times.repeat(generator.poisson(productivity * np.exp(alpha * sizes) * c ** (1 - p) / (p - 1)))
        times = parents + c * generator.pareto(p - 1, len(parents))
        times = times[times < end]
    times, sizes = np.hstack(found)
    first = np.argsort(times)[:events]
    return pp.System(times[first], marks={"magnitude": sizes[first]})
