"""Every scenario, by the name that picks it on the command line."""

from collections.abc import Callable

from ..lab import Lab
from . import datasets, experiments, measuring, models, playback, serving, usage

SCENARIOS: dict[str, Callable[[Lab], None]] = {
    "help": usage.help_pages,
    "usage": usage.usage,
    "check": measuring.check,
    "calibrate": measuring.calibrate,
    "measure": measuring.measure,
    "measure-faults": measuring.measure_with_faults,
    "measure-resume": measuring.resume,
    "demo": measuring.demo,
    "analyse": datasets.analyse,
    "convert": datasets.convert,
    "render": playback.render,
    "play": playback.play,
    "latency": playback.latency,
    "experiment": experiments.sittings,
    "experiment-resume": experiments.resume,
    "synth": models.synth,
    "predict": models.predict,
    "api": serving.api,
    "daemon-control": serving.control,
    "daemon-listener": serving.listener,
    "daemon-resume": serving.resume,
}
