"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021).

Draws have shape (chain, draw, parameter).
"""

import numpy as np
from scipy import special

from pointproc._base.arrays import Array, quiet


def _split(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    scores = np.empty(draws.shape)
    for axis in range(draws.shape[2]):
        _, inverse, counts = np.unique(draws[:, :, axis].ravel(), return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        # Blom's offsets, as in the paper.
        scores[:, :, axis] = special.ndtri((ranks - 3 / 8) / (len(inverse) + 1 / 4))[inverse].reshape(draws.shape[:2])
    return scores


def _variances(chains: Array) -> tuple[Array, Array]:
    within = chains.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(axis=0, ddof=1)


def _effective_size(chains: Array) -> Array:
    count, length, _ = chains.shape
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariances = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0), axis=0)[:length] / length
    within, pooled = _variances(chains)
    correlations = 1 - (within - covariances) / pooled
    correlations[0] = 1
    # Geyer's rule: sums of neighbouring correlations are positive and decrease, up to noise.
    pairs = correlations[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
    return np.asarray(count * length / np.maximum(time, 1 / np.log10(count * length)))


def rhat_and_ess(draws: Array) -> tuple[Array, Array]:
    chains = _split(draws)
    bulk, tail = _normal_scores(chains), _normal_scores(np.abs(chains - np.median(chains, axis=(0, 1))))
    with quiet():
        rhat = np.sqrt(np.maximum(*(pooled / within for within, pooled in map(_variances, (bulk, tail)))))
        return np.where(np.isnan(rhat), np.inf, rhat), np.nan_to_num(_effective_size(bulk), nan=1.0)
