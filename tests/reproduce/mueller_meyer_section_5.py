"""Müller and Meyer (2022), section V: bias of the estimates, and size and power of the likelihood-ratio tests."""

from functools import partial

import pointproc as pp
from tests.reproduce.common import rejection_row, runner, show
from tests.support import ML, TRUTHS, mueller_design


def automatic_scale(model, corrected, data):
    fit = ML.fit(type(model)(), data)
    return fit.model.convert_theta(fit.theta, model.time_scale) if corrected else fit.theta


def ratio_test(model, hypothesis, boundary, data):
    return pp.likelihood_ratio_test(hypothesis, ML.fit(model, data), boundary=boundary)


if __name__ == "__main__":
    run, (model, theta) = runner(__doc__), TRUTHS["a"]
    estimators = {
        "automatic": partial(automatic_scale, model, False),
        "corrected": partial(automatic_scale, model, True),
    }
    result = run(pp.Study(model, theta, mueller_design(10, True), estimators=estimators), 200)
    show("Figure 4: model A, K = 10, fixed horizon", (row for row in result.rows() if "bias" in row["measure"]))
    rows = []
    for name, (model, theta) in TRUTHS.items():
        for censored in (True, False):
            study = pp.Study(
                model, theta, mueller_design(3, censored), tests={"size": partial(ratio_test, model, theta, False)}
            )
            rows.append(rejection_row(run(study, 400), model=name, horizon=censored))
    show("Figure 5: the test of the true theta, K = 3", rows)
    rows = []
    for name in "ma":
        model, theta = TRUTHS[name]
        tests = {
            label: partial(ratio_test, model, {"theta3": 0}, label == "corrected") for label in ("paper's", "corrected")
        }
        for theta3 in (0.0, 0.1):
            study = pp.Study(model, [*theta[:2], theta3], mueller_design(10, False), tests=tests)
            rows.append(rejection_row(run(study, 400), model=name, theta3=theta3))
    show("Figure 6: the test for damage, K = 10, fixed number of failures", rows)
