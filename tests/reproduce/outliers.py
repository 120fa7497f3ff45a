"""The robust likelihood in the design of Leckey et al., and where it breaks down."""

import pointproc as pp
from tests.reproduce.common import runner, show
from tests.support import LECKEY, leckey_design

LECKEYS = {"none": None, "upper": pp.LongWaits(), "both": pp.LongOrShortWaits(), "lower": pp.ShortWaits()}


def study(repeats, contamination):
    predictors = {
        "robust": pp.ModelPredictor(LECKEY, pp.PosteriorPredictiveInterval(), pp.RobustLikelihood()),
        "truth": pp.ModelPredictor(
            LECKEY, pp.PlugInInterval(), pp.MaximumLikelihood(fixed={"theta1": 28, "theta2": 3})
        ),
    }
    return pp.Study(LECKEY, [28, 3], leckey_design(repeats), contamination, predictors=predictors)


def row(result, **labels):
    """Coverage and score are integrated over the future, whose law is known, so only the data's luck is left."""
    law = pp.Hypoexponential(LECKEY.rate([28, 3], pp.State(count=[3, 4, 5], load=60, components=10)))
    robust, truth = result["robust"], result["truth"]
    answered = robust.values[:, 0] == robust.values[:, 0]
    now = (truth.values[:, 0] - law.ppf(0.05))[answered]
    lower, upper = robust.values[answered, 0] - now, robust.values[answered, 1] - now
    future = law.ppf([(i + 0.5) / 2000 for i in range(2000)])
    scores = pp.interval_score(lower[:, None], upper[:, None], future).mean(axis=1)
    coverage, best = law.cdf(upper) - law.cdf(lower), pp.interval_score(*law.ppf([0.05, 0.95]), future).mean()
    return labels | {
        "coverage": f"{coverage.mean():.3f} +/- {coverage.std() / len(now) ** 0.5:.3f}",
        "score": f"{scores.mean() / 1e6:.2f} +/- {scores.std() / len(now) ** 0.5 / 1e6:.2f}",
        "above best": f"{scores.mean() / best - 1:.1%}",
        "failed": robust.failed,
    }


if __name__ == "__main__":
    run = runner(__doc__)
    show(
        "The paper's outliers; millions",
        (row(run(study(k, c), 500), outliers=kind, K=k) for kind, c in LECKEYS.items() for k in (10, 50)),
    )
    sizes = [(factor, share) for factor in (30, 100, 1000) for share in (0.02, 0.1, 0.2)]
    hard = [(3, 0.2), (5, 0.2), (10, 0.4), (100, 0.4), (100, 0.6), (0.1, 0.2), (0.01, 0.2)]
    for title, cases in (("Other sizes and shares, K = 10", sizes), ("Where it breaks down, K = 10", hard)):
        show(
            title,
            (
                row(run(study(10, pp.LongWaits(share, factor)), 200), factor=factor, share=share)
                for factor, share in cases
            ),
        )
