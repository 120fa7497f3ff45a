"""A spline regression on the hospital readmissions, beside the Cox regression of R's `survival`."""

import pointproc as pp
from tests.reproduce.common import options, show
from tests.support import DATA, ML

# Coefficients and robust errors of survival 3.8, from the same records as rows with a start and a stop:
# coxph(Surv(start, stop, event) ~ chemo + female + dukes_c + dukes_d, cluster = system)
COXPH = {
    "chemo": (-0.2670, 0.1667),
    "female": (-0.4994, 0.1685),
    "dukes_c": (0.3899, 0.1897),
    "dukes_d": (1.5309, 0.2209),
}

if __name__ == "__main__":
    options(__doc__)
    data, model = pp.read(DATA / "fleets" / "readmission.csv"), pp.Proportional(pp.Spline(), list(COXPH))
    clustered, plain = pp.MaximumLikelihood("clustered").fit(model, data), ML.fit(model, data)
    rows = [
        {"covariate": name, "coxph": estimate, "ours": clustered.params[name], "coxph's error": error}
        | {"our clustered error": clustered.standard_errors[at], "the model's own error": plain.standard_errors[at]}
        for at, (name, (estimate, error)) in enumerate(COXPH.items(), -len(COXPH))
    ]
    show("Coefficients and their standard errors", rows)
