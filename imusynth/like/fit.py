"""From a real dataset to the likeness of its people and sensors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from imusynth.comparison.clips import Clips
from imusynth.comparison.labels import labelling
from imusynth.comparison.sides import people_to_read, usual_rate_hz
from imusynth.like.device import measure_device, with_measured
from imusynth.like.evidence import ACTIONS, JUMP, SHAPED, STANDING, WALK, Probe, real_clips
from imusynth.like.gaits import fit_gaits
from imusynth.like.mounting import fit_tilt, fit_twist
from imusynth.like.movement import TRIED, fit_movement
from imusynth.like.tissue import Sites, fit_tissue
from imusynth_core.errors import InputError
from imusynth_core.progress import log
from reconstruction.body.model import other_side
from sensors.dataset import Dataset
from sensors.device import Device
from sensors.recording import Recording
from sensors.sites import WALKER, Site
from synth.likeness import Likeness, Wearing


@dataclass(frozen=True, eq=False)
class Fit:
    likeness: Likeness
    clips: Clips  # the real evidence
    unlabelled: tuple[str, ...]  # the labels that were found in the signals
    device_keys: Mapping[str, Mapping[str, float]]  # those that were measured


def fit_likeness(real: Dataset, known: Mapping[str, Site], device: Device) -> Fit:
    """Fit every known site that the dataset has. What it cannot show stays as the sites and the `device` have it."""
    sites = {name: known[name] for name in real.sites if name in known}
    if not sites:
        raise InputError(f"{real.path}: no signals at any known site; define its sites in a --site-file")
    people, rate_hz, labels = people_to_read(real), usual_rate_hz(real), labelling(real.trials.values())

    def recordings() -> Iterator[Recording]:
        for recording in real.recordings(subjects=people):
            yield replace(recording, signals={name: own for name, own in recording.signals.items() if name in sites})

    log.info("Fitting the cohort to %s", real.path)
    measured = measure_device(recordings(), device)
    device = with_measured(device, measured)
    clips = real_clips(recordings(), labels, len(people), list(sites), rate_hz)
    pace, vigour, wearings = _fit_people(Probe(clips, rate_hz, device), sites)
    inherited = (name for trial in real.trials.values() for name in trial.fitted_to)
    likeness = Likeness(
        subjects=tuple(dict.fromkeys([*people, *inherited])),
        pace=pace,
        vigour=vigour,
        rate_hz=rate_hz,
        device=device,
        sites=wearings,
    )
    return Fit(likeness, clips, tuple(sorted(set(clips.labels.tolist()) - labels.labels)), measured)


def _fit_people(probe: Probe, sites: Sites) -> tuple[float, float, dict[str, Wearing]]:
    """Loose straps and vigour both make signals larger, so the tissue is fitted before the movement and after it."""
    real, pace, vigour, worn = probe.real, 1.0, 1.0, sites
    on_body = any(site.segment != WALKER for site in sites.values())
    labels = [label for label in ACTIONS if on_body and label in real.labels]
    if moving := [label for label in labels if label not in (STANDING, JUMP)]:
        usual = probe.doing(moving)
        worn = _with_tissue(usual, sites)
        faster, harder = (probe.doing(moving, *how).clips(worn) for how in TRIED)
        pace, vigour = fit_movement(real, usual.clips(worn), faster, harder)
    probe = probe.doing([label for label in labels if label in (STANDING, *SHAPED)], pace, vigour)
    upright = replace(probe, labels=[label for label in probe.labels if label in (STANDING, WALK)])
    return pace, vigour, _with_gaits(probe, _with_mounting(upright, _with_tissue(upright, sites)))


def _with_tissue(probe: Probe, sites: Sites) -> Sites:
    if WALK not in probe.labels:
        return sites
    return fit_tissue(sites, probe.real.of(WALK), replace(probe, labels=[WALK]).clips)


def _with_mounting(probe: Probe, sites: Sites) -> Sites:
    """The twist comes first, as it changes what tilt is seen. Only a limb swings about one axis, which shows it."""
    limbs = [name for name, site in sites.items() if other_side(site.segment) != site.segment]
    for fit, names in ((fit_twist, limbs), (fit_tilt, list(sites))):
        simulated = probe.clips(sites)
        mountings = {name: fit(sites[name].mounting, probe.real, simulated, name) for name in names}
        sites = {**sites, **{name: sites[name].model_copy(update={"mounting": own}) for name, own in mountings.items()}}
    return sites


def _with_gaits(probe: Probe, sites: Sites) -> dict[str, Wearing]:
    simulated = replace(probe, labels=[label for label in probe.labels if label in SHAPED]).clips(sites)
    return {
        name: Wearing(mounting=site.mounting, tissue=site.tissue, gaits=fit_gaits(probe.real, simulated, name))
        for name, site in sites.items()
    }
