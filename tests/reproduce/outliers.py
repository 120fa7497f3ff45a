"""The robust likelihood in the design of Leckey et al., and where it breaks down."""

import pointproc as pp
from tests.reproduce.common import integrated_rows, runner, show, with_truth
from tests.support import LECKEY, leckey_design

LECKEYS = {"none": None, "upper": pp.LongWaits(), "both": pp.LongOrShortWaits(), "lower": pp.ShortWaits()}


def study(repeats, contamination):
    robust = pp.ModelPredictor(LECKEY, pp.PosteriorPredictiveInterval(), pp.RobustLikelihood())
    return with_truth(LECKEY, [28, 3], leckey_design(repeats), {"robust": robust}, contamination)


if __name__ == "__main__":
    run, rows = runner(__doc__), []
    for kind, contamination in LECKEYS.items():
        for repeats in (10, 50):
            rows += integrated_rows(run, study(repeats, contamination), 200, outliers=kind, K=repeats)
    show("The paper's outliers; millions", rows)
    sizes = [(factor, share) for factor in (30, 100, 1000) for share in (0.02, 0.1, 0.2)]
    hard = [(3, 0.2), (100, 0.4), (100, 0.6), (0.1, 0.2)]
    for title, cases in (("Other sizes and shares, K = 10", sizes), ("Where it breaks down, K = 10", hard)):
        tables = (integrated_rows(run, study(10, pp.LongWaits(s, f)), 100, factor=f, share=s) for f, s in cases)
        show(title, (row for table in tables for row in table))
