"""Draw the pictures of docs/validation from the CSV files beside them, which record what the other scripts printed."""

import csv
from itertools import groupby

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from tests.support import ROOT

FOLDER = ROOT / "docs" / "validation" / "figures"
NOMINAL, TICKS = 0.05, (0, 0.01, 0.05, 0.1, 0.2, 0.5, 1)
SIDES = {"below": "Below the lower limit", "above": "Above the upper limit"}
# Okabe and Ito's colours, with a shape each, so that the methods can be told apart in grey too.
STYLES = ("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"), ("#555555", "v")
# In inches. The width keeps the text legible on a phone.
WIDTH, HEADER, FOOTER, LABEL, POINT = 4.4, 0.9, 0.45, 0.24, 0.062
# Text stays text, and the same record gives the same file.
SETTINGS = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "pointproc"}


def records(folder):
    """The rows of each picture, by its name. A file with a column ``failure`` gives a picture for each failure."""
    found = {}
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                found.setdefault(path.stem + (f"_{row['failure']}" if "failure" in row else ""), []).append(row)
    return found


def arranged(rows, methods):
    """Each label with its depth and weight, each row's depth, and the whole depth, in inches from the top."""
    labels, depths, depth = [], [], 0.02
    for group, within in groupby(rows, lambda row: row.get("group")):
        if group:
            labels.append((group, depth + 0.7 * LABEL, "bold"))
            depth += 1.2 * LABEL
        for case, own in groupby(within, lambda row: row["case"]):
            labels.append((case, depth + LABEL / 2, "normal"))
            depths += [depth + LABEL + POINT * (methods.index(row["method"]) + 0.5) for row in own]
            depth += LABEL + POINT * (len(methods) + 0.5)
    return labels, np.array(depths), depth


def picture(rows):
    """The two chances of a miss by case and method, on a square-root scale, against the nominal line."""
    methods = list(dict.fromkeys(row["method"] for row in rows))
    labels, depths, depth = arranged(rows, methods)
    height = HEADER + depth + FOOTER
    figure = Figure(figsize=(WIDTH, height))
    margins = {"left": 0.03, "right": 0.955, "bottom": FOOTER / height, "top": 1 - HEADER / height, "wspace": 0.18}
    chances = {side: np.array([float(row[side] or "nan") for row in rows]) for side in SIDES}
    largest = 1.15 * np.sqrt(np.nanmax([*chances.values()]))
    crowded = (0.01, 0.1) if largest > 0.65 else ()
    ticks = [tick for tick in TICKS if np.sqrt(tick) <= largest and tick not in crowded]
    tops = np.array([at + LABEL / 2 for _, at, weight in labels if weight == "normal"])
    bottoms = tops + POINT * len(methods)
    for ax, (side, title) in zip(figure.subplots(1, 2, gridspec_kw=margins), SIDES.items(), strict=True):
        ax.barh(tops - POINT / 2, 1, bottoms - tops + POINT, align="edge", color="0.94")
        ax.vlines(np.full_like(tops, np.sqrt(NOMINAL)), tops - POINT / 2, bottoms + POINT / 2, "black", linewidth=0.8)
        for method, (colour, marker) in zip(methods, STYLES, strict=False):
            own = np.array([row["method"] == method for row in rows])
            roots = np.sqrt(chances[side][own])
            ax.hlines(depths[own], np.sqrt(NOMINAL), roots, color=colour, linewidth=0.8)
            ax.plot(roots, depths[own], marker, color=colour, markersize=3.8, label=method, clip_on=False)
        ax.set(xlim=(0, min(largest, 1)), ylim=(depth, 0), yticks=[])
        ax.set_xticks(np.sqrt(ticks), [f"{tick:.0%}" for tick in ticks])
        ax.tick_params(top=True, labeltop=True, labelsize=8, length=2, pad=2)
        ax.set_title(title, fontsize=9, fontweight="bold")
        ax.spines[["left", "right"]].set_visible(False)
    for text, at, weight in labels:
        figure.text(0.03, 1 - (HEADER + at) / height, text, va="center", fontweight=weight)
    spacing = {"ncols": 2 + len(methods) % 2, "handletextpad": 0.1, "columnspacing": 0.8}
    figure.legend(*ax.get_legend_handles_labels(), loc="upper center", frameon=False, **spacing)
    figure.supxlabel("Chance of a miss, on a square-root scale. The target is 5%.", y=0.06 / height, fontsize=9)
    return figure


def draw(source, target):
    with mpl.rc_context(SETTINGS):
        for name, rows in records(source).items():
            picture(rows).savefig(target / f"{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    draw(FOLDER, FOLDER)
