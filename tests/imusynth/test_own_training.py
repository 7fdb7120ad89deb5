"""Endless batches, and windows that can be split safely."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier

import imusynth
from imusynth.api import own_training
from sensors.dataset import write_dataset
from sensors.groups import split_groups
from tests.training.toys import people, toy

GIVEN = {"task": "fall", "sites": ["waist"], "actions": "fall_forward,walk"}


def test_batches_are_seeded_and_every_epoch_has_new_people(monkeypatch):
    seen, examples = [], own_training.Windowed.examples

    def noting(recipe, training_set):
        seen.append({recording.subject for recording in training_set.recordings})
        return examples(recipe, training_set)

    first, again, other = (next(imusynth.batches(**GIVEN, seed=seed)) for seed in (0, 0, 1))
    assert (first[0].shape, first[0].dtype, set(first[1])) == ((64, 6, 240), np.float32, {0, 1})
    assert np.array_equal(first[0], again[0]) and not np.array_equal(first[0], other[0])
    assert np.array_equal(next(imusynth.batches(**GIVEN, channels_last=True))[0], first[0].swapaxes(1, 2))
    monkeypatch.setattr(own_training.Windowed, "examples", noting)
    x = np.concatenate([x for x, _ in islice(imusynth.batches(**GIVEN, channels="acc"), 8)])
    assert len(seen) > 1 and not seen[0] & seen[1]
    assert x.shape[1] == 3 and len(np.unique(x, axis=0)) == len(x)


def test_what_learnt_from_batches_finds_the_falls_of_a_cohort(tmp_path):
    x, y = map(np.concatenate, zip(*islice(imusynth.batches(**GIVEN), 8), strict=True))
    forest = ExtraTreesClassifier(20, random_state=0).fit(x.reshape(len(x), -1), y)
    model = imusynth.as_model(lambda x: forest.predict_proba(x.reshape(len(x), -1)), **GIVEN)
    result = imusynth.evaluate(model, imusynth.generate(**GIVEN, subjects=2, output=tmp_path, workers=1))
    assert (result.score("f1", "event").value, result.card.regime) == (1, "trained elsewhere")


def test_bad_arguments_are_refused_before_the_first_batch():
    with pytest.raises(imusynth.InputError, match="Unknown site"):
        imusynth.batches("fall", "nose")
    with pytest.raises(imusynth.InputError, match="Only the stw model 'timed-trees' finds turn"):
        imusynth.batches("stw", "head", classes="turn")


def test_a_class_is_found_under_another_word_or_else_refused():
    x, y = next(imusynth.batches("activity", "waist", actions="walk", classes="Walking,standing", batch_size=300))
    walking, standing = (np.median(x[y == own, 1, 54:74].std(axis=1)) for own in (1, 2))
    assert walking > 3 * standing
    with pytest.raises(imusynth.InputError, match=r"labelled 'swim'\. The labels present are: standing, walk"):
        next(imusynth.batches("activity", "waist", actions="walk", classes="walk,swim"))


def test_windows_take_a_label_under_another_word(tmp_path, caplog):
    dataset = write_dataset(people("p", 1), tmp_path, {})
    ours, theirs = (dataset.windows(labels=word) for word in ("fall", "falling"))
    assert theirs.classes == ("nothing", "falling")
    assert theirs.targets.any() and np.array_equal(theirs.sample_targets, ours.sample_targets)
    assert "no event is labelled" not in caplog.text


def filmed(*clips):
    """Each clip is its name, its performer and those that it is blended with. Two people repeat each."""
    return [
        replace(toy(f"{name}{p}", f"p{p}", "fall"), origin="video", source_motion=name, performer=who, mixed_with=more)
        for name, who, more in clips
        for p in range(2)
    ]


@pytest.mark.parametrize(
    ("trials", "groups"),
    [
        (people("p", 2), ["p0"] * 3 + ["p1"] * 3),
        (filmed(("a", "ann", ()), ("b", "ann", ())), "aabb"),
        (filmed(("a", "", ()), ("b", "", ("c",)), ("c", "", ())), "aabbbb"),
        (filmed(("a", "ann", ()), ("b", "bo", ()), ("c", "ann", ())), ["ann", "ann", "bo", "bo", "ann", "ann"]),
    ],
)
def test_no_two_groups_share_a_person_or_a_clip(trials, groups):
    assert split_groups(trials) == list(groups)


def test_windows_are_indexed_and_carry_their_clips_and_the_label_of_each_sample(tmp_path):
    windows = write_dataset(filmed(("a", "ann", ()), ("b", "ann", ())), tmp_path, {}).windows(rate=10, step=2)
    assert windows.groups.tolist() == windows.clips.tolist() == ["a"] * 12 + ["b"] * 12
    assert windows.sample_y[2].tolist() == ["fall"] * 12 + ["nothing"] * 8
    some = windows[windows.groups == "b"][1:3]
    assert (some.trial_ids.tolist(), some.start_s.tolist(), some.sample_targets.shape) == (["b0"] * 2, [2, 4], (2, 20))
    x, target = some[1]
    assert np.array_equal(x, windows.x[14]) and target == 1
