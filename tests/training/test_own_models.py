"""A user's own model goes wherever ours do."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.pipeline import make_pipeline
from typer.testing import CliRunner

import imusynth
from imusynth import InputError, OnWindows
from imusynth.cli import app
from imusynth_core.events import Event
from sensors.dataset import write_dataset
from tests.training.toys import people
from training import detect, train
from training.learners.network import load_keras
from training.tasks import TASKS

SYNTHETIC, REAL = people("s", 4), people("r", 2, origin="real")


class Hardest:
    """The whole protocol: it learns how hard a fall's impact is."""

    def fit(self, x, y):
        assert (x.shape[1:], x.dtype, np.median(np.linalg.norm(x[:, :3], axis=1)).round()) == ((6, 240), np.float32, 10)
        self.limit = np.median(self.peaks(x)[y == 1]) * 0.7

    def predict_proba(self, x):
        return np.eye(2)[(self.peaks(x) > self.limit).astype(int)]

    def peaks(self, x):
        return np.linalg.norm(x[:, :3, 75:130], axis=1).max(axis=1)


def network(input_shape, class_count):
    """It gives logits."""
    keras = load_keras()
    layers = [keras.layers.BatchNormalization(momentum=0.9), keras.layers.Conv1D(8, 5, 2, activation="relu")]
    layers += [keras.layers.MaxPooling1D(12), keras.layers.Flatten(), keras.layers.Dense(class_count)]
    return keras.Sequential([keras.Input(input_shape), *layers])


def torch_network():
    torch = pytest.importorskip("torch")

    class Net:
        def fit(self, x, y):
            torch.manual_seed(0)
            nn = torch.nn
            self.net = nn.Sequential(nn.Conv1d(6, 8, 5, 2), nn.ReLU(), nn.MaxPool1d(12), nn.Flatten(), nn.Linear(72, 2))
            optimiser = torch.optim.Adam(self.net.parameters(), 0.01)
            for rows in np.tile(np.arange(len(x)), 8).reshape(-1, 50):
                optimiser.zero_grad()
                nn.functional.cross_entropy(self.net(torch.tensor(x[rows]) / 10), torch.tensor(y[rows])).backward()
                optimiser.step()

        def predict_proba(self, x):
            with torch.no_grad():
                return self.net(torch.tensor(x) / 10).softmax(1)

    return OnWindows(Net(), count=1000)


MODELS = {
    "classifier": lambda: LogisticRegression(max_iter=500),
    "no probabilities": RidgeClassifier,
    "flat windows": lambda: OnWindows(ExtraTreesClassifier(10), flat=True, count=1000),
    "protocol": lambda: OnWindows(Hardest(), count=500),
    "keras": lambda: network,
    "torch": torch_network,
}


@pytest.mark.parametrize("kind", MODELS)
def test_it_is_trained_stored_scored_and_streamed(kind, tmp_path):
    options = {"epochs": 2} if kind == "keras" else {}
    model = imusynth.train(
        "fall", "waist", synthetic=SYNTHETIC, model=MODELS[kind](), output=tmp_path, folds=0, **options
    )
    with pytest.raises(InputError, match="runs their code"):
        imusynth.evaluate(tmp_path, REAL)
    with pytest.raises(InputError, match="runs their code"):
        imusynth.Stream(tmp_path, 50)
    result = imusynth.evaluate(tmp_path, REAL, trust=True)
    assert (result.score("balanced_accuracy").value, result.score("recall", "event").value) == (1, 1)
    assert {score.detector for score in result.scores} == {model.card.model, "peak", "ends-lying"}
    fall, stream = REAL[0], imusynth.Stream(tmp_path, 50, trust=True)
    chunks = np.array_split(np.arange(len(fall.time_s)), 7)
    found = [e for rows in chunks for e in stream.feed(fall.time_s[rows], {"waist": fall.signals["waist"][rows]})]
    spans = [[(e.start_s, e.end_s) for e in events] for events in (found + stream.finish(), detect(model, fall))]
    assert spans[0] == spans[1]


class Trap(LogisticRegression):
    def __setstate__(self, state):
        Path("sprung").touch()
        super().__setstate__(state)


def test_no_code_runs_unless_the_user_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    train("fall", ["waist"], synthetic=SYNTHETIC[:3], model=Trap()).save("model")
    Path("sprung").unlink()
    card = Path("model/model.json")
    for text in (card.read_text(), card.read_text().replace('"own_kind": "features"', '"own_kind": null')):
        card.write_text(text)
        with pytest.raises(InputError):
            imusynth.load_model("model")
    assert not Path("sprung").exists()


def test_features_are_chosen_by_name_and_the_given_classifier_stays_unfitted():
    chosen = make_column_transformer(("passthrough", ["waist_impulse", "waist_impact_load"]))
    given = make_pipeline(chosen, ExtraTreesClassifier(5))
    model = train("fall", ["waist"], synthetic=SYNTHETIC[:6], model=given, seed=7)
    assert (len(model.classifier.feature_names_in_), model.classifier[-1].random_state) == (106, 7)
    assert not hasattr(given[-1], "estimators_")
    assert [bool(detect(model, recording)) for recording in REAL[:3]] == [True, False, False]


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
@pytest.mark.parametrize("channels", ["all", "acc"])
def test_every_task_names_its_features(task, channels):
    labels = dict(zip(("fall", "lie_down"), task.labels, strict=False))
    trials = [
        replace(r, events=(Event(labels[r.action], 3.5, 6),) if r.action in labels else ())
        for r in people("s", 1, sites=("waist", "head"))
    ]
    model = train(task.name, ["waist", "head"], synthetic=trials, model=RidgeClassifier(), channels=channels)
    names = list(model.classifier.feature_names_in_)
    assert len(set(names)) == len(names) > 90
    assert task.labels[0] in {event.label for event in detect(model, trials[0])}


def test_the_command_line_imports_it_from_the_current_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("my_models.py").write_text("from sklearn.svm import LinearSVC\n\ndef svm():\n    return LinearSVC(C=0.1)\n")
    write_dataset(SYNTHETIC, Path("cohort"), {})
    write_dataset(REAL, Path("real"), {})
    lines = [
        "train --task fall --sites waist --synthetic cohort --model my_models:svm -o model",
        "detect model real --trust -o events.csv",
        "study mix --task fall --synthetic cohort --real real --model my_models:svm --repeats 1 --augment 1 "
        "--windows 300 --workers 1 -o mix",
    ]
    said = [CliRunner().invoke(app, line.split(), catch_exceptions=False).output for line in lines]
    assert "event F1 1.000 on 4 synthetic people, in 3 folds. This is no score on real sensors." in said[0]
    assert pd.read_csv("events.csv").trial_id.tolist() == ["r0-fall", "r1-fall"]
    assert "balanced accuracy 1.000" in said[2]
    assert 'model = "my_models:svm"' in Path("mix/repeat.toml").read_text()


def test_a_study_takes_it_to_its_workers(tmp_path):
    from tests.imusynth.studies.cohorts import NO_VARIANTS, QUICK, write_toys

    class Local(LogisticRegression):
        """No worker could import it."""

    given = QUICK | NO_VARIANTS | {"synthetic": write_toys(tmp_path)["synthetic"], "sites": "wrist_r,waist"}
    study = imusynth.study_placement(model=Local(), max_sensors=1, workers=2, output=tmp_path / "out", **given)
    assert {sites: score.value for sites, score in study.scores().items()} == {("wrist_r",): 0.5, ("waist",): 1}
    assert "Local" in set(pd.read_csv(tmp_path / "out/results.csv").detector)


class Logits(Hardest):
    def predict_proba(self, x):
        return 5 * super().predict_proba(x)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LinearRegression(), "a regressor"),
        (3, "no model that can be trained"),
        ("nowhere:net", "No module named 'nowhere'"),
        ("sklearn.svm:Nothing", "has no attribute"),
        (OnWindows(Logits(), count=200), "2 probabilities that sum to 1"),
        (lambda shape, classes: network(shape, 1), "to 2 classes"),
    ],
)
def test_what_cannot_serve_is_refused_with_the_cause(model, message):
    with pytest.raises(InputError, match=message):
        detect(train("fall", ["waist"], synthetic=SYNTHETIC[:3], model=model), REAL[0])
