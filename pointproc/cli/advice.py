"""The library's advice names keyword arguments; on the command line they are flags."""

import re

_AS_FLAGS = (
    (r"columns=\{'(\w+)': ('[^']*')\}", r"--column \1=\2"),
    (r"columns=\{'start': ('[^']*'), 'stop': ('[^']*')\}", r"--column start=\1 --column stop=\2"),
    (r"\{'censored': ('[^']*')\}", r"--column censored=\1"),
    (r"covariates=\[('[^']*')\]", r"--covariate-column \1"),
    (r"(ignore|marks)=\[('[^']*')\]", r"--\1 \2"),
    (r"MaximumLikelihood\(fixed=\{'(\w+)': \.\.\.\}\)", r"--fix \1=VALUE"),
    (r"`fixed`", "--fix"),
    (r"`(resolution|components)`", r"--\1"),
    (r"TrendRenewal\(model, resolution=1\)( or as a subclass's attribute resolution)?", "--resolution 1"),
    (r"\w+\(\.\.\., resolution=1\)", "--resolution 1"),
    (r"dayfirst=True or False", "--dayfirst or --no-dayfirst"),
    (r"Fit by Bayes", "Add --estimator bayes"),
    (r"(?<!--column )\b(decimal|encoding|sheet|origin|unit|layout|ignore|end|entry)=('[^']*')", r"--\1 \2"),
    (r"\b(origin|entry)=0\b", r"--\1 0"),
    (r"\bcovariates=(?=[ .])", "--covariate-column"),
    (r"\b(encoding|sheet|origin|unit|ignore|load|components|end|entry|horizon)=(?=[ .,:]|$)(?:\.\.\.)?", r"--\1"),
)


def in_flags(message: str) -> str:
    for pattern, flag in _AS_FLAGS:
        message = re.sub(pattern, flag, message)
    return " ".join(message.split())
