"""Give a whole ncap-2026 result to Euro NCAP's own calculator, and compare its points with ours.

The calculator pins its own libraries, so this runs in an environment of its own, and does not import carla_ssm:

    python -m venv /tmp/calculator && /tmp/calculator/bin/pip install euroncap-rating-2026==5.4.9
    /tmp/calculator/bin/python tools/check_ncap_points.py RESULTS.json [--keep FOLDER]

It exits with 1 if they differ.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openpyxl

PARTS = {  # ours, and the rows of the calculator's Test Scores that each stands for
    "Frontal, cars and motorcycles": (2,),
    "Frontal, walkers and cyclists": (3,),
    "Lane departure": (4, 5),
}
ROUNDING = 0.002  # The calculator rounds each row to three decimals.


def calculator(folder: Path, command: str, workbook: Path | None = None) -> Path:
    """Run one of its steps, and give the workbook that it wrote."""
    before = set(folder.glob("*.xlsx"))
    arguments = [sys.executable, "-m", "euroncap_rating_2026", "crash_avoidance", command]
    done = subprocess.run([*arguments, *(["-i", workbook] if workbook else [])], cwd=folder, capture_output=True)
    written = set(folder.glob("*.xlsx")) - before
    if done.returncode or len(written) != 1:
        sys.exit(f"the calculator's {command} failed:\n{(done.stdout + done.stderr).decode(errors='replace')}")
    return written.pop()


def choices(sheet: Any, word: str) -> Iterator[Any]:
    """The cells whose drop-down list has this word."""
    for validation in sheet.data_validations.dataValidation:
        if word in validation.formula1.strip('"').split(","):
            for area in validation.sqref.ranges:
                yield from (sheet.cell(row, column) for row, column in area.cells)


def declare(book: Any) -> None:
    """What a maker states besides the colours: a simulation, warnings in the warning cells, and no robustness."""
    for sheet in book:
        words = ("VTA", "ELK") if sheet.title == "Input parameters" else ("FCW", "NO") if "pred." in sheet.title else ()
        for word in words:
            for cell in choices(sheet, word):
                cell.value = word


def write_colours(book: Any, name: str, cells: list[dict[str, Any]]) -> None:
    """A grid has its name, then a row of headings, then rows in the order of ours."""
    (corner,) = (cell for sheet in book if "pred." in sheet.title for cell in sheet["A"] if cell.value == name)
    sheet = corner.parent
    columns = {heading(cell.value): cell.column for cell in sheet[corner.row + 1] if cell.value is not None}
    rows = list(dict.fromkeys(cell["row"] for cell in cells))
    for cell in cells:
        sheet.cell(corner.row + 2 + rows.index(cell["row"]), columns[cell["column"]]).value = cell["colour"].title()


def heading(value: Any) -> str:
    return value if isinstance(value, str) else f"{100 * value:g} %"


def their_scores(rating: dict[str, Any], folder: Path) -> Any:
    template = calculator(folder, "generate-template")
    book = openpyxl.load_workbook(template)
    declare(book)
    for name, scenario in rating["scenarios"].items():
        write_colours(book, name, scenario["cells"])
    book.save(template)
    report = calculator(folder, "compute-score", calculator(folder, "preprocess", template))
    return openpyxl.load_workbook(report, data_only=True)["Test Scores"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder to leave the workbooks in")
    given = parser.parse_args()
    rating = json.loads(given.results.read_text(encoding="utf-8")).get("rating")
    if not rating or rating["cells_run"] != rating["cells"]:
        parser.error("the calculator needs the results of the whole ncap-2026 suite")
    with tempfile.TemporaryDirectory() as scratch:
        if given.keep:
            given.keep.mkdir(parents=True)
        scores = their_scores(rating, (given.keep or Path(scratch)).resolve())
    rows = []
    for part, lines in PARTS.items():
        own = [scenario for scenario in rating["scenarios"].values() if scenario["part"] == part]
        ours = sum(scenario["standard"] + scenario["extended"] for scenario in own)
        rows.append((part, ours, sum(scores.cell(line, 4).value for line in lines)))
    rows.append(("All", rating["points"], sum(line[3].value for line in scores.iter_rows(min_row=2, max_row=7))))
    for part, ours, theirs in rows:
        print(f"{part:<32} ours {ours:6.3f}   the calculator's {theirs:6.3f}")
    return int(any(abs(ours - theirs) > ROUNDING for _, ours, theirs in rows))


if __name__ == "__main__":
    sys.exit(main())
