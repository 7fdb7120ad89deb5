from dataclasses import astuple, replace

import numpy as np
import pytest

from imusynth_core.errors import InputError
from imusynth_core.events import UNRELIABLE, Event
from tests.training.toys import day, days
from training import Stream, detect, evaluate, load_model, train
from training.data.examples import Sampling, gather
from training.scoring.outcomes import gaps
from training.task import TrainingOptions, TrainingSet
from training.tasks import find_task
from training.tasks.activity.windows import WINDOWING

CLASSES = ("hop", "walk", "standing", "lying")


@pytest.fixture(scope="module", params=["all", "acc"])
def model(request):
    return train("activity", ["waist"], synthetic=days("s", 10), classes=CLASSES, channels=request.param)


def test_states_and_a_brief_event_within_one_are_found_and_other_time_is_left(model, tmp_path):
    model.save(tmp_path)
    loaded, stranger = load_model(tmp_path), day("x", "x", gyroscope=model.card.channels == "all")
    assert (loaded.card, loaded.card.labels, loaded.card.within) == (model.card, CLASSES, {"hop": "walk"})
    found, true = detect(loaded, stranger), sorted(stranger.events, key=lambda event: event.start_s)
    assert [astuple(event)[:3] for event in found] == [pytest.approx(astuple(event), abs=0.8) for event in true]


def test_a_stream_takes_just_the_models_channels(model):
    stranger, stream, width = day("x", "x"), Stream(model, 50), len(model.task.channel_names)
    signal = stranger.signals["waist"][:, :width]
    chunks = (slice(i, i + 333) for i in range(0, len(stranger.time_s), 333))
    found = [e for c in chunks for e in stream.feed(stranger.time_s[c], {"waist": signal[c]})]
    found = sorted(found + stream.finish(), key=lambda event: event.start_s)
    assert [astuple(event) for event in found] == [pytest.approx(astuple(event)) for event in detect(model, stranger)]


def test_a_network_learns_the_users_classes_without_a_gyroscope():
    real = days("r", 3, origin="real", gyroscope=False)
    model = train("activity", ["waist"], real=real, classes=["walk", "lying"], model="cnn", epochs=1)
    assert evaluate(model, days("x", 2)).score("f1", "time", label="lying").value > 0.9


def test_real_data_without_a_gyroscope_is_used_and_decides_the_channels(caplog):
    real = days("r", 1, origin="real", gyroscope=False)
    card = train("activity", ["waist"], synthetic=days("s", 1), real=real).card
    assert (card.channels, card.regime, card.subjects, card.labels) == (
        "acc",
        "mixed",
        ("r0", "s0"),
        (*sorted(CLASSES),),
    )
    assert "no gyroscope at waist: using --channels acc" in caplog.text


def test_recordings_that_lack_a_channel_are_counted_and_their_people_not_named(caplog):
    real = days("r", 1, origin="real") + days("q", 2, origin="real", gyroscope=False)
    model = train("activity", ["waist"], real=real)
    assert (model.card.channels, model.card.left_out, model.card.subjects) == ("all", 2, ("r0",))
    assert "Left out 2 of 3 real recordings" in caplog.text
    assert evaluate(model, [day("x", "x"), *real[1:]]).left_out == 2
    with pytest.raises(InputError, match=r"No trial can be scored.*--channels acc"):
        evaluate(model, real[1:])


UNSEEN = replace(day("r", "r", origin="real"), events=(Event(UNRELIABLE, 0, 99),))


@pytest.mark.parametrize(
    ("task", "options", "message"),
    [
        (
            "activity",
            {"classes": ["walk", "swim"]},
            "labelled 'swim'. The labels present are: hop, lying, standing",
        ),
        ("activity", {"classes": ["walk", "nothing"]}, "'nothing' cannot be a class"),
        ("activity", {"channels": "gyr"}, "Unknown channels"),
        ("activity", {"real": days("r", 1, origin="real", gyroscope=False), "channels": "all"}, "No real recording"),
        ("activity", {"real": [UNSEEN]}, "No moment of the real recordings"),
        ("fall", {"classes": ["walk"]}, "use --task activity"),
        ("pickup", {"channels": "acc", "model": "motion-movie"}, "needs a gyroscope. These do without: .*topick"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(task, options, message):
    with pytest.raises(InputError, match=message):
        train(task, ["waist"], synthetic=days("s", 1), **options)


def test_a_class_that_the_recordings_name_otherwise_is_pointed_out(model, caplog):
    stranger = day("x", "x")
    evaluate(model, [stranger], curve=False)
    assert "No recording is labelled" not in caplog.text
    renamed = tuple(replace(e, label="ambling") if e.label == "walk" else e for e in stranger.events)
    evaluate(model, [replace(stranger, events=renamed)], curve=False)
    assert "No recording is labelled walk, so" in caplog.text
    assert "other labels are: ambling" in caplog.text


def test_movement_that_was_never_taught_is_none_of_the_classes():
    """Every taught moment has a class, so only the distorted windows can show what has none."""
    taught = [replace(r, events=(*r.events, *gaps(r, r.events, UNRELIABLE, 0.1))) for r in days("s", 2)]
    model = train("activity", ["waist"], synthetic=taught, classes=["standing", "walk", "lying"])
    stranger = day("x", "x")
    wave = np.sin(2 * np.pi * 0.9 * stranger.time_s)
    rowing = np.outer(wave, [4, 1, 2, 0, 0, 0.3]) + np.array([3, 9.3, 0, 0, 0, 0])
    assert detect(model, replace(stranger, signals={"waist": rowing})) == []
    assert evaluate(model, [stranger], labelled_only=True).macro_f1().value > 0.9


@pytest.mark.parametrize(("edge_s", "least", "most"), [(0, 20, np.inf), (0.6, 0.9, 1.2)])
def test_both_sides_of_a_rare_events_edge_are_drawn_alike(edge_s, least, most):
    training_set = TrainingSet(find_task("activity", ["hop"]), ("waist",), days("s", 2), TrainingOptions())
    examples = gather(training_set, WINDOWING, Sampling(edge_s=edge_s))
    first = np.flatnonzero(np.diff(examples.classes) > 0) + 1
    inside_to_outside = examples.weights[first] / examples.weights[first - 1]
    assert len(first) == 2
    assert ((least < inside_to_outside) & (inside_to_outside < most)).all()
    assert examples.weights.sum() == pytest.approx(0.5, abs=0.01)


def test_recordings_of_a_known_laboratory_are_varied_less_than_those_beside_them():
    recordings = [day("plain", "a"), replace(day("fitted", "b"), fitted_to=("c",)), day("worn", "c", origin="real")]
    task = find_task("activity", ["standing", "walk"])
    examples = task.recipe("trees").examples(TrainingSet(task, ("waist",), recordings, TrainingOptions()))
    rng, leaning = np.random.default_rng(0), []
    for trial in range(3):
        standing = np.flatnonzero((examples.trials == trial) & (examples.classes == task.classes.index("standing")))
        windows = examples.windows(np.full(2000, standing[len(standing) // 2]), rng)
        leaning.append(windows[:, :, 0, 0].mean(axis=1).std())
    assert leaning[0] == pytest.approx(9.81 * np.radians(13), rel=0.15)
    assert leaning[1:] == pytest.approx([0.4 * leaning[0], 0.6 * leaning[0]], rel=0.15)
