"""What a release promises: it declares what it needs, starts quickly, and opens what earlier releases stored."""

import ast
import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from imusynth.cli import app
from reconstruction.motion_folder import read_motion
from sensors.dataset import open_dataset
from tests.store_sample import dataset_for
from training import detect, load_model
from training.tasks import TASKS

ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests" / "stored" / "format-1"
SAMPLES = sorted(path.parent for path in STORED.parent.glob("*/*/*/model.json"))
RELEASED = tomllib.loads((ROOT / "tests" / "released.toml").read_text(encoding="utf-8"))
PACKAGES = ("imusynth", "imusynth_core", "reconstruction", "sensors", "synth", "training")


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (module.partition(".")[0] for module in modules)


def test_the_declared_dependencies_are_those_that_the_code_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {
        own.name for own in map(Requirement, project["dependencies"]) if not own.marker or own.marker.evaluate()
    }
    names = {name for package in PACKAGES for path in (ROOT / package).rglob("*.py") for name in imported_names(path)}
    foreign = names - {*PACKAGES, *sys.stdlib_module_names}
    providers = packages_distributions()
    assert {canonicalize_name(providers[name][0]) for name in foreign} == declared


def test_ci_runs_the_commands_that_the_readme_opens_with():
    commands = re.findall(r"^make [\w-]+", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    script = (ROOT / ".ci" / "run").read_text(encoding="utf-8")
    assert commands == ["make demo", "make test"]
    assert all(re.search(rf"{command}(?![\w-])", script) for command in commands)


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_says_so_when_no_python_will_do(tmp_path):
    older = tmp_path / "python"
    older.write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "import sys; sys.version_info = (3, 10); $2"\n')
    older.chmod(0o755)
    command = ["make", "demo", f"PYTHON={older}", f"VENV={tmp_path / 'venv'}"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode and "needs Python 3.11, 3.12 or 3.13" in result.stderr


def test_help_loads_no_heavy_library():
    script = "import sys, imusynth.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout.split()
    assert not {"numpy", "pandas", "pydantic", "scipy", "tensorflow"} & set(loaded)


def promised(kind):
    return [pair for release in (RELEASED, RELEASED["second"], RELEASED["third"]) for pair in release[kind].items()]


@pytest.mark.parametrize(("path", "arguments"), promised("python"))
def test_a_released_name_takes_the_same_arguments_in_its_old_place(path, arguments):
    found = pkgutil.resolve_name(path)
    released = arguments.split()
    present = [spelled(p) for p in inspect.signature(found).parameters.values()] if released else []
    by_position = [argument for argument in released if not argument.startswith("*")]
    assert present[: len(by_position)] == by_position
    assert set(released) <= set(present)
    assert all(argument.endswith("=") for argument in set(present) - set(released))


def spelled(parameter):
    return (
        "*" * (parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD))
        + parameter.name
        + "=" * (parameter.default is not parameter.empty)
    )


@pytest.mark.parametrize(("words", "flags"), promised("commands"))
def test_a_released_command_keeps_its_flags(words, flags):
    command = typer.main.get_command(app)
    for word in words.split():
        command = command.commands[word]
    assert set(flags.split()) <= {flag for option in command.params for flag in option.opts + option.secondary_opts}


def test_a_format_1_motion_opens():
    motion = read_motion(STORED / "motion")
    assert (motion.action, motion.origin, [event.label for event in motion.events]) == (
        "fall_right",
        "simulated",
        ["fall", "impact"],
    )
    head_m = motion.poses().origins_m[[0, -1], motion.body.segment_index["head"], 1]
    assert head_m == pytest.approx(np.loadtxt(STORED / "head_height_m.txt"), abs=1e-6)


def test_a_format_1_dataset_opens():
    fall, walk = open_dataset(STORED / "fall" / "dataset").recordings()
    assert (fall.action, walk.action, fall.rate_hz, list(fall.signals)) == ("fall_right", "walk", 30, ["waist"])
    assert np.linalg.norm(fall.signals["waist"][:10, :3].mean(axis=0)) == pytest.approx(9.8, abs=0.5)
    assert [event.label for event in fall.events] == ["fall", "impact"]


def test_a_format_1_model_is_saved_again_in_the_newest_format(tmp_path):
    old = load_model(STORED / "fall" / "trees")
    assert (old.card.channels, old.card.fitted_to, old.card.threshold_choice) == ("all", (), None)
    old.save(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 4
    assert load_model(tmp_path).card == old.card


def test_every_model_has_a_stored_sample_for_each_choice_of_channels():
    """`store_sample` makes one."""
    cards = [json.loads((sample / "model.json").read_text()) for sample in SAMPLES]
    recipes = [(task.name, name, recipe) for task in TASKS.values() for name, recipe in task.models.items()]
    wanted = {(task, name, "all") for task, name, _ in recipes}
    wanted |= {(task, name, "acc") for task, name, recipe in recipes if getattr(recipe, "acc_variant", None)}
    assert not wanted - {(card["task"], card["model"], card.get("channels", "all")) for card in cards}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: "/".join(sample.parts[-3:]))
def test_a_stored_model_finds_what_it_found_when_it_was_stored(sample):
    model, stored = load_model(sample), pd.read_csv(sample / "events.csv")
    found = [event for trial in open_dataset(dataset_for(sample)).recordings() for event in detect(model, trial)]
    assert [event.label for event in found] == stored.pop("label").tolist() != []
    assert np.array([[e.start_s, e.end_s, e.score] for e in found]) == pytest.approx(stored.to_numpy(), abs=1e-3)
