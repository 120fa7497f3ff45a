"""Is it getting worse?"""

from functools import partial

from scipy import special

from pointproc._base.display import counted
from pointproc._base.notes import detail_of
from pointproc.diagnostics.hypothesis_tests import HypothesisTest
from pointproc.report.ageing import by_halves, lopsided, spread_by_clusters
from pointproc.report.answers.base import UNTOLD, Answer, so_few
from pointproc.report.findings import Findings
from pointproc.report.subject import Subject
from pointproc.report.words import p_value

_SIGNIFICANT, _LEAST = 0.05, 5
_NO_SIGN = "There is no clear sign of it."
_answer = partial(Answer, "trend", "Is it getting worse?")


def answer(found: Findings) -> Answer:
    subject, test = found.subject, found.trend
    if subject.failures < _LEAST:
        return _answer(UNTOLD, [so_few(subject), f"A trend takes at least {_LEAST}."], "untold")
    if test is None:
        return _answer(UNTOLD, [detail_of(found.reasons["trend"])], "untold")
    if subject.repeats and (test.pvalue < _SIGNIFICANT or (not subject.is_lifetimes and lopsided(subject.data))):
        doubt = "There seems to be a trend, but the rows that are listed twice may cause it. Remove them and run again."
        return _answer(UNTOLD, [doubt], "untold")
    halves = _of_the_halves(subject)
    notes = [note for note in test.notes if note.kind not in ("legend", "data")]
    if test.pvalue >= _SIGNIFICANT:
        if not subject.is_lifetimes and (other := lopsided(subject.data)):
            return _probably(other, test, halves)
        doubt = f"The test finds no trend beyond chance, though it can miss a mild one ({_evidence(test)})."
        return _answer(_NO_SIGN, [*halves, doubt, *notes])
    if (allowed := 2 * special.ndtr(-abs(test.statistic) / spread_by_clusters(found.ranking))) >= _SIGNIFICANT:
        doubt = (
            f"That looks like a trend ({_evidence(test)}), but these failures come in clusters, which could well "
            f"give it ({p_value(allowed)})."
        )
        return _answer(_NO_SIGN, [*halves, doubt, *notes])
    sentences = [*halves, f"Chance alone would rarely give so strong a trend ({_evidence(test)}).", *notes]
    if test.statistic > 0:
        what = "The risk of failure rises" if subject.is_lifetimes else "Failures come faster"
        return _answer(f"Yes. {what} with age.", sentences, "warning")
    what = "The risk of failure falls" if subject.is_lifetimes else "Failures come more slowly"
    return _answer(f"No. {what} with age.", sentences)


def _evidence(test: HypothesisTest) -> str:
    return f"{test.name}: {p_value(test.pvalue)}"


def _probably(laplace: HypothesisTest, test: HypothesisTest, halves: list[str]) -> Answer:
    sentences = [
        *halves,
        f"Independent failures at a steady rate would hardly give that ({_evidence(laplace)}).",
        f"It may be one sudden change or a burst, since a stricter test finds no gradual trend ({_evidence(test)}).",
    ]
    if laplace.statistic > 0:
        return _answer("Probably. Most failures came late.", sentences, "warning")
    return _answer("Probably not. Most failures came early.", sentences)


def _of_the_halves(subject: Subject) -> list[str]:
    if subject.is_lifetimes or not any(halves := by_halves(subject.data)):
        return []
    first = "half of the record holds" if len(subject.data) == 1 else "halves of the records hold"
    rest = subject.failures - sum(halves)
    without = f", without {counted(rest, 'failure')} at which the watching stopped" * bool(rest)
    return [f"The first {first} {counted(halves[0], 'failure')}, and the second {halves[1]:,}{without}."]
