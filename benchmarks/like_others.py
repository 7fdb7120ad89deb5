"""What `--like` adds on sets that the gait was not fitted to: `python -m benchmarks.like_others`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import imusynth
from benchmarks import activity
from benchmarks.people import GUIDED
from benchmarks.recordings import Data, run_sections
from benchmarks.tables import publish
from sensors.dataset import write_dataset
from training import evaluate, train

_CASES = [("hapt", "waist", "all", activity.HAPT_CLASSES), *(("dsads", *case) for case in activity.TARGETED)]


def others(data: Data) -> str:
    """The cohort is made like the people who guided the work, and the default model is scored on the others."""
    rows = []
    for name, site, channels, classes in _CASES:
        trials = activity.dsads_trials(data, site) if name == "dsads" else activity.hapt_trials(data)
        unseen = [trial for trial in trials if trial.subject not in GUIDED]
        with TemporaryDirectory() as folder:
            real = write_dataset((r for r in data.real(name, site) if r.subject in GUIDED), Path(folder, "real"), {})
            fitted = imusynth.generate(task="activity", sites=site, like=real, output=Path(folder, "like"), workers=1)
            models = (
                train("activity", [site], synthetic=own, classes=classes, channels=channels)
                for own in (data.synthetic(site), fitted)
            )
            default, like = (evaluate(model, unseen, curve=False).macro_f1().value for model in models)
        rows.append([name, site, default, like, like - default])
    return publish("like_others", ["Set", "Site", "Default cohort", "Fitted cohort", "Gain"], rows)


if __name__ == "__main__":
    run_sections({"others": others}, "activity", activity.SITES)
