"""Mixtures of multivariate t distributions, fitted to weighted points, as proposals for a sampler."""

import attrs
import numpy as np
from scipy import special

from pointproc._base.arrays import Array
from pointproc.numerics.derivatives import square_root


@attrs.frozen(eq=False)
class Mixture:
    shares: Array
    centres: Array
    roots: Array
    degrees: Array

    @classmethod
    def defended(cls, shares: Array, centres: Array, roots: Array) -> "Mixture":
        """Light-tailed parts, and one wide, heavy-tailed part that keeps the importance weights bounded."""
        mean = shares @ centres
        spread = np.einsum("k,kij,klj->il", shares, roots, roots) + (shares * (centres - mean).T) @ (centres - mean)
        return cls(
            np.append(0.92 * shares, 0.08),
            np.vstack([centres, mean]),
            np.concatenate([roots, 1.7 * square_root(spread)[None]]),
            np.append(np.full(len(shares), 8.0), 2.0),
        )

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        part = generator.choice(len(self.shares), count, p=self.shares / self.shares.sum())
        degrees = self.degrees[part]
        stretch = np.sqrt(degrees / generator.chisquare(degrees))
        normal = generator.standard_normal((count, self.centres.shape[1])) * stretch[:, None]
        return np.asarray(self.centres[part] + np.einsum("nij,nj->ni", self.roots[part], normal))

    def log_parts(self, points: Array) -> Array:
        size, degrees = points.shape[1], self.degrees[:, None]
        standard = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        constant = special.gammaln((degrees + size) / 2) - special.gammaln(degrees / 2) - size / 2 * np.log(degrees)
        constant += (np.log(self.shares) - np.linalg.slogdet(self.roots)[1])[:, None]
        return np.asarray(constant - (degrees + size) / 2 * np.log1p((standard**2).sum(axis=1) / degrees))

    def log_density(self, points: Array) -> Array:
        parts = self.log_parts(points)
        top = parts.max(axis=0)
        return np.asarray(top + np.log(np.exp(parts - top).sum(axis=0)))


def fit_mixture(points: Array, weights: Array, parts: int, generator: np.random.Generator) -> Mixture:
    """A few steps of weighted expectation-maximisation, from centres drawn far apart."""
    used = weights > 1e-6 * weights.max()
    points, weights = points[used], weights[used] / weights[used].sum()
    size = points.shape[1]
    offsets = points - weights @ points
    overall = (weights * offsets.T) @ offsets + 1e-18 * np.eye(size)
    standard = offsets @ np.linalg.inv(square_root(overall)).T
    distances = [((standard - standard[generator.choice(len(points), p=weights)]) ** 2).sum(axis=1)]
    while len(distances) < parts:
        chances = weights * np.min(distances, axis=0) + 1e-300
        distances.append(
            ((standard - standard[generator.choice(len(points), p=chances / chances.sum())]) ** 2).sum(axis=1)
        )
    belonging = 1.0 * (np.arange(parts)[:, None] == np.argmin(distances, axis=0))
    for _ in range(1 if parts == 1 else 10):
        mass = belonging * weights + 1e-12 * weights
        shares = mass.sum(axis=1)
        centres = mass @ points / shares[:, None]
        offsets = points - centres[:, None]
        spreads = (mass[:, None, :] * offsets.swapaxes(1, 2)) @ offsets / shares[:, None, None]
        # A part that rests on few points borrows its shape from the rest, so that it cannot collapse.
        support = (shares**2 / (mass**2).sum(axis=1))[:, None, None]
        typical = np.einsum("k,kij->ij", shares, spreads) + 1e-6 * overall
        roots = np.array([square_root(each) for each in (support * spreads + size * typical) / (support + size)])
        log_parts = Mixture(shares, centres, roots, np.full(parts, 30.0)).log_parts(points)
        belonging = np.exp(log_parts - log_parts.max(axis=0))
        belonging /= belonging.sum(axis=0)
    return Mixture.defended(shares / shares.sum(), centres, roots)
