"""The weights of a model's penalties, by the marginal likelihood in Laplace's approximation.

Each round takes the likelihood as quadratic around its penalised maximum. The marginal likelihood of any other weight
then has a closed form, whose best weight starts the next round.
"""

import attrs
import numpy as np

from pointproc._base.arrays import Array, quiet
from pointproc._base.errors import EstimationError, numerical_failure_as
from pointproc._base.notes import Note, prefixed
from pointproc.inference.objective.objective import Objective
from pointproc.inference.objective.roughness import Roughness, penalised
from pointproc.inference.objective.thinning import MANY_PARAMETERS
from pointproc.inference.optimise.by_type import for_the_type
from pointproc.inference.optimise.diagnosis import check_identified, verified
from pointproc.inference.optimise.log_linear import exact_peak
from pointproc.inference.optimise.many_parameters import starts_of_many
from pointproc.inference.optimise.optimum import Peak
from pointproc.inference.optimise.search import climb_from, explore, guess_of
from pointproc.inference.uncertainty.other_weights import OtherWeights

_FACTORS = np.exp(np.linspace(-4, 4, 401))  # by which a weight may move in one round
_ROUNDS, _FULL_STEPS = 30, 6
# In effective parameters: a change that ends the rounds, and how near a weight may come to 0 or infinity.
_SETTLED, _MARGIN = 0.01, 0.02
# At the least weight a difference in the log intensity may be about 10. Ties would take it to 0, and the fit to spikes.
_LEAST, _STEP = 0.05, 1e-6


@numerical_failure_as("No weight was found for the penalty")
def with_roughness(likelihood: Objective) -> Objective:
    """With the model's penalties, if it has any, at their given or their best weights."""
    parameters, free = likelihood.model.parameters, likelihood.free
    if not (vectors := list(penalised(parameters))):
        return likelihood
    if likelihood.factors:
        return attrs.evolve(likelihood, roughness=_of_each_type(likelihood))
    start = guess_of(likelihood)
    if len(start) and not likelihood.model.log_linear:
        start = next(iter(starts_of_many(likelihood, start, explore)), start)
    chosen = [each.name for each, _ in vectors if each.penalty and each.penalty.weight == "auto"]
    weights = {each.name: _first_weight(likelihood, start, contrasts) for each, contrasts in vectors}
    if (failures := likelihood.spells.failed.sum()) < 2 and chosen:
        text = f"The weight of the penalty on {chosen[0]} cannot be chosen from fewer than two failures."
        raise EstimationError(text, advice="Give it a number, or take a simpler model.")
    least = {each.name: _LEAST * weights[each.name] * (each.size or 1) / (failures or 1) for each, _ in vectors}
    weights |= {x.name: float(x.penalty.weight) for x, _ in vectors if x.penalty and x.name not in chosen}
    roughness = Roughness.of(parameters, weights, free.whole(start))
    if not free.members:
        return attrs.evolve(likelihood, roughness=roughness)
    for count in range(_ROUNDS):
        peak = _peak(attrs.evolve(likelihood, roughness=roughness), is_first=not count)
        likelihood, theta, root = peak.objective, free.whole(peak.theta), free.padded(peak.root)
        discount = float(((roughness.contrasts @ root) ** 2).sum())
        others = {x.name: OtherWeights.of(contrasts, weights[x.name], theta, root) for x, contrasts in vectors}
        moves = {name: _move(others[name], least[name] / weights[name]) for name in chosen}
        if all(abs(change) < _SETTLED for _, change in moves.values()):
            doubts = tuple(_too_rough(name) for name in chosen if weights[name] * moves[name][0] < 1.05 * least[name])
            roughness = attrs.evolve(roughness, estimate=theta, discount=discount, doubts=doubts)
            return attrs.evolve(likelihood, roughness=roughness)
        share = 1.0 if count < _FULL_STEPS else 0.5  # which ends a swing between two weights
        weights = weights | {name: weights[name] * factor**share for name, (factor, _) in moves.items()}
        roughness = Roughness.of(parameters, weights, theta)
    raise EstimationError(f"The weight of the penalty on {chosen[0]} did not converge.", advice="Give it a number.")


def _too_rough(name: str) -> Note:
    text = (
        f"The weight of the penalty on {name} is at its lower limit, so the fit is rough. The failures may be tied or "
        "come in bursts, or the intensity may change faster than so few entries can follow."
    )
    return Note(text, "poor_fit")


def _of_each_type(likelihood: Objective) -> Roughness:
    weights, discount, doubts = dict[str, float](), 0.0, tuple[Note, ...]()
    theta = likelihood.free.whole(guess_of(likelihood)).copy()
    for part, own in likelihood.factors:
        with for_the_type(part, own) as prefix:
            found = with_roughness(own).roughness
        if found is not None:
            weights |= {f"{part.name}.{name}": weight for name, weight in found.weights.items()}
            theta[part.columns], discount = found.estimate, discount + found.discount
            doubts += tuple(prefixed(prefix, each) for each in found.doubts)
    return attrs.evolve(Roughness.of(likelihood.model.parameters, weights, theta, discount), doubts=doubts)


def _peak(likelihood: Objective, is_first: bool) -> Peak:
    assert likelihood.roughness is not None
    start = likelihood.roughness.estimate[likelihood.free.positions]
    if exact := exact_peak(likelihood, start):
        return exact[0]
    peak = explore(likelihood) if is_first or len(start) >= MANY_PARAMETERS else climb_from(likelihood, start[None])
    if not (peak.verified and peak.is_quadratic):  # as when two vectors share a level
        check_identified(likelihood, start[None], peak.chart)
    return peak if peak.verified else verified(peak)


def _first_weight(likelihood: Objective, start: Array, contrasts: Array) -> float:
    """One that makes the penalty's curvature, on average over the entries, the expected information's."""
    theta, entries = likelihood.free.whole(start), np.flatnonzero(contrasts.any(axis=0))
    steps = _STEP * (np.abs(theta[entries]).max() or 1.0) * np.eye(len(theta))[entries]
    with quiet():
        logs = np.log(likelihood.process.values("intensity", np.vstack([theta, theta + steps])))
        scores = np.nan_to_num((logs[1:] - logs[0])[:, likelihood.spells.failed] / steps.max(), posinf=0, neginf=0)
    return float((scores**2).sum() / (contrasts**2).sum()) or 1.0


def _move(others: OtherWeights, least: float) -> tuple[float, float]:
    """The best factor for the weight, which is not under ``least``, and the parameters that it takes away."""
    taken = others.discount(_FACTORS)
    allowed = np.where(_FACTORS > 1, taken < len(others.shares) - _MARGIN, (taken > _MARGIN) & (least <= _FACTORS))
    best = np.where(allowed | np.isclose(_FACTORS, 1), others.log_marginal(_FACTORS), -np.inf).argmax()
    return float(_FACTORS[best]), float(taken[best] - others.shares.sum())
