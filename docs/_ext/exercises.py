"""A tutorial's exercises and solutions.

A tutorial ends with a numbered list under ``## Exercises``, and then ``## Solutions``. There each solution begins
with ``### Solution 1`` and so on, and runs until the next.
"""

import copy
import re

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

_SOLUTION = re.compile(r"^### (Solution \d+)$", re.M)


def _cell_headed(notebook: NotebookNode, heading: str) -> int:
    for position, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and cell.source.partition("\n")[0] == heading:
            return position
    raise ValueError(f"No cell begins with {heading!r}.")


def check_numbers(notebook: NotebookNode) -> None:
    exercises = re.findall(r"^(\d+)\. ", notebook.cells[_cell_headed(notebook, "## Exercises")].source, re.M)
    texts = [cell for cell in notebook.cells[_cell_headed(notebook, "## Solutions") :] if cell.cell_type == "markdown"]
    solutions = [title.split()[-1] for cell in texts for title in _SOLUTION.findall(cell.source)]
    if not exercises == solutions == [str(number + 1) for number in range(len(exercises))]:
        raise ValueError(f"The exercises are {exercises} and the solutions {solutions}. Number both from 1.")


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    shorter = copy.deepcopy(notebook)
    del shorter.cells[_cell_headed(notebook, "## Solutions") :]
    return shorter


def fold_solutions(notebook: NotebookNode) -> None:
    """Put each solution's text, code and output into one box, which opens on a click."""
    closing = ""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and _SOLUTION.search(cell.source):
            cell.source = _SOLUTION.sub(rf'{closing}<details class="solution"><summary>\1</summary>', cell.source)
            closing = "</details>"
    notebook.cells.append(new_markdown_cell(closing, id="end-of-solutions"))
