import pytest

from imusynth_core.errors import InputError
from synth.actions.library import load_library

POSES = """
[poses.kick]
hip_flexion_r = 60
knee_flexion_r = 20
[poses.bow]
pitch = 40
elbow_flexion = 90
[poses.splits]
hip_adduction = -40
"""
LIE = '{ do = "lie", pose = "supine" }, '


def library(tmp_path, steps):
    (tmp_path / "mine.toml").write_text(f"{POSES}[actions.mine]\nsteps = [{steps}]")
    return load_library(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ('{ do = "gesture", pose = "kick" }', "cannot move hip_flexion_r, knee_flexion_r"),
        ('{ do = "sit" }, { do = "all", steps = [{ do = "gesture", pose = "kick" }] }', "cannot move hip"),
        (LIE + '{ do = "gesture", pose = "bow" }', "cannot move pitch"),
        ('{ do = "move", pose = "splits" }', "would only follow"),
        ('{ do = "use", part = "from_seat_stand_up" }', "needs a seat"),
        ('{ do = "lie", pose = "supine", on = "bed" }', "needs a bed"),
        ('{ do = "pedal" }', "needs a seat"),
        (LIE + '{ do = "walk" }', "on their feet"),
        ('{ do = "wait", label = "rest", label_steps = 2 }', "more steps than follow"),
    ],
)
def test_an_action_that_cannot_do_what_it_says_is_refused(tmp_path, steps, cause):
    with pytest.raises(InputError, match=f"mine.toml: mine: .*{cause}"):
        library(tmp_path, steps)


@pytest.mark.parametrize(
    "steps",
    [
        LIE + '{ do = "gesture", pose = "kick" }',
        LIE + '{ do = "use", part = "back_on_feet" }, { do = "walk" }',
        '{ do = "sit", chance = 0.5 }, { do = "rise", when = ["seated"] }, { do = "hop" }',
    ],
)
def test_the_same_steps_pass_where_they_can_work(tmp_path, steps):
    assert "mine" in library(tmp_path, steps).actions
