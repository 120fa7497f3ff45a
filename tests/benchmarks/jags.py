"""Model M in JAGS, by the zeros trick and with the priors of Müller and Meyer."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from pointproc.process.spells.spells import spells_of

MODEL = """
model {
  for (i in 1:n) {
    term[i] <- failed[i] * (-theta1 + theta2 * log(stress[i]) + theta3 * log(after[i]))
      - exp(-theta1) / (theta3 + 1) * pow(stress[i], theta2 - 1)
      * (pow(after[i], theta3 + 1) - pow(before[i], theta3 + 1))
  }
  for (j in 1:systems) { zeros[j] ~ dpois(1000 - sum(term[first[j]:last[j]])) }
  theta1 ~ dunif(-50, 50)
  log2 ~ dunif(log(0.001), log(50))
  log3 ~ dunif(log(0.001), log(50))
  theta2 <- exp(log2)
  theta3 <- exp(log3)
}
"""


def draws(fit, chains, length, warm_up):
    spells, tau = spells_of(fit.data), fit.model.time_scale
    first = np.flatnonzero(spells.state.count == 0)
    values = {
        "n": [len(spells)],
        "systems": [len(first)],
        "first": first + 1,
        "last": np.append(first[1:], len(spells)),
        "zeros": 0 * first,
        "failed": 1 * spells.failed,
        "stress": spells.state.stress,
        "before": spells.state.damage / tau,
        "after": (spells.state.damage + spells.state.stress * spells.wait) / tau,
    }
    script = [
        'model in "model"',
        'data in "data"',
        f"compile, nchains({chains})",
        'parameters in "start"',
        "initialize",
    ]
    script += [f"update {warm_up}", *(f"monitor theta{i}" for i in (1, 2, 3)), f"update {length}", "coda *", "exit\n"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model").write_text(MODEL)
        (folder / "data").write_text("".join(f"{key} <- c({', '.join(map(str, x))})\n" for key, x in values.items()))
        (folder / "start").write_text("theta1 <- 1.7\nlog2 <- 1.2\nlog3 <- -0.9\n")
        (folder / "script").write_text("\n".join(script))
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        return np.array([np.loadtxt(folder / f"CODAchain{i + 1}.txt")[:, 1].reshape(3, -1).T for i in range(chains)])
