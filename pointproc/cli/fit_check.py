"""What the command says of a model's fit."""

from pointproc.diagnostics.quick_band import quick_band
from pointproc.inference.fit import Fit

_BAD_FIT = 0.02


def check_of_fit(fit: Fit, seed: int, *, is_corrected: bool = False) -> tuple[float | None, str]:
    """The p-value of the model's fit, and one line if there is something to say."""
    band, part = quick_band(fit, 1 - _BAD_FIT, seed)
    if band is None:
        return None, part
    if band.pvalue > _BAD_FIT:
        return band.pvalue, ""
    first = band.outside.argmax()
    bursts = (
        first < len(band.outside) / 2 and band.observed[first] < band.lower[first] and "dispersion" not in fit.names
    )
    advice = (
        "too many very short waits; try --bursts, or another --model"
        if bursts
        else "try another --model, or --estimator robust"
    )
    verdict = f"The model fits badly{part} (Q-Q test, p = {band.pvalue:.2g})"
    if is_corrected:
        return band.pvalue, f"{verdict}. The conformal limits allow for that; --model auto looks for a better model."
    return (
        band.pvalue,
        f"{verdict}, so intervals may miss their level: {advice}. --method conformal corrects this model's intervals, "
        "and --model auto looks for a better one.",
    )
