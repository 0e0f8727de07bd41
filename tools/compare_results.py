"""Shows that a change left the results alone: `python tools/compare_results.py COMMIT`.

The commit and the working tree each run every shipped scenario, with and without `aeb`, and analyse every recording in
`../shared/data/recordings`. Their CSV files must be the same, byte for byte.
"""

import argparse
import filecmp
import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"

# One interpreter runs all of a tree's commands, since each start would cost a second.
RUN_COMMANDS = """
import json, sys
from carla_ssm.cli import app
for command in json.load(sys.stdin):
    app(command, standalone_mode=False)
"""


def commands(tree: Path) -> dict[str, list[str]]:
    """The arguments of each run, by the name of its folder."""
    found = {}
    for file in sorted((tree / "scenarios").glob("*/*.yaml")):
        scenario = f"{file.parent.name}/{file.stem}"
        for controller in ("none", "aeb"):
            found[f"{file.parent.name}-{file.stem}-{controller}"] = ["run", scenario, "--controller", controller]
    for file in sorted((DATA / "recordings").glob("*")):
        towns = [town for town in (DATA / "maps").glob("Town*.xodr") if town.stem.encode() in file.read_bytes()[:80]]
        found[file.stem] = ["analyze", str(file), "--ego", "all", *(f"--map={town}" for town in towns)]
    return found


def run_all(tree: Path, runs: dict[str, list[str]], out: Path) -> None:
    listed = [[*arguments, "--out", str(out / name)] for name, arguments in runs.items()]
    done = subprocess.run(
        [sys.executable, "-c", RUN_COMMANDS], input=json.dumps(listed), cwd=tree, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"a run failed in {tree}:\n{done.stderr[-2000:]}")


def export(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def compare(commit: str, earlier: Path, present: Path) -> int:
    """Returns how many files differ."""
    tree = earlier / "tree"
    if not tree.exists():
        export(commit, tree)
        run_all(tree, commands(tree), earlier / "runs")
    runs = commands(tree)
    run_all(ROOT, runs, present)
    names = [str(file.relative_to(earlier / "runs")) for file in sorted((earlier / "runs").glob("*/*.csv"))]
    same, different, missing = filecmp.cmpfiles(earlier / "runs", present, names, shallow=False)
    for name in different + missing:
        print(f"differs: {name}")
    print(f"{len(same)} of {len(names)} CSV files, from {len(runs)} runs, are byte-identical to {commit}'s.")
    return len(names) - len(same)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--keep", type=Path, help="a folder in which the commit's runs are kept for the next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        earlier = (arguments.keep or Path(scratch)).resolve() / arguments.commit
        sys.exit(1 if compare(arguments.commit, earlier, Path(scratch) / "present") else 0)


if __name__ == "__main__":
    main()
