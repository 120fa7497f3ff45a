"""Müller and Meyer (2022), Tables II to VII, and the intervals of their Figure 3."""

import pointproc as pp
from tests.reproduce.common import beams, options, show
from tests.support import ML, rescaled

KINDS = {"W": pp.BasquinW, "M": pp.MultiplicativeDamage, "A": pp.AdditiveDamage}

if __name__ == "__main__":
    given, data, restarted = options(__doc__), beams(2022), beams("sb06a")[0].until(0)
    for name, kind in KINDS.items():
        fit = ML.fit(kind(), data)
        show(f"Table II, {name}", pp.LikelihoodRatioRegion().build(fit, 0.95).rows())
        rows = []
        for time_scale in (None, 1e6, 1e3):
            for factor in (1, 1e3, 1e6):
                null, own = (ML.fit(each(time_scale), rescaled(data, 1 / factor)) for each in (pp.BasquinW, kind))
                pvalue = None if name == "W" else pp.likelihood_ratio_test(null, own).pvalue
                rows.append(
                    {
                        "time scale": time_scale,
                        "fac": factor,
                        **own.params,
                        "log-likelihood": f"{own.log_likelihood:.2f}",
                        "p": pvalue,
                    }
                )
        show(f"Tables III to V, {name}", rows)
        posterior = pp.Bayes("paper", draws=500 if given.quick else 10_000).fit(kind(), data, rng=0)
        print(f"\nTables VI and VII, {name}: mean deviance {posterior.mean_deviance:.1f}\n{posterior}")
        for region in (pp.LikelihoodRatioRegion(), pp.CredibleRegion()):
            forecast = pp.UnionInterval(region, split="sum").predict(
                posterior, restarted, [1] if given.quick else [1, 17]
            )
            show(f"Figure 3, SB06a, {name}, {type(region).__name__}", forecast.rows())
