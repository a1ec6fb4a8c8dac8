"""All that may differ between the two programs, and why.

`where` is a regular expression that is searched for in a value's path. A path has the scenario, the
step and the fields that lead to the value, as in `play > aurig play … --json > json > load`.
"""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Value:
    """The value must be there and keep its type, but is not compared."""

    where: str


@dataclass(frozen=True)
class Text:
    """Whatever matches `pattern` is left out of the text before it is compared."""

    pattern: str
    where: str = ""


NUMBER = r"-?\d+(\.\d+)?"

# The steps in which `verify latency` plays, as opposed to reading a recording.
LIVE_LATENCY = r"> aurig verify latency \w+\.toml "

MASKS: tuple[Value | Text, ...] = (
    # Dates and times of day.
    Text(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?"),
    Value(r"> MeasurementDate > values$"),
    # The program's version number.
    Value(r"> (APIVersion|(info|status|GET /api/status[^>]* > json) > version)$"),
    # Each program has a folder and a port of its own.
    Text(r"/\S*/aurig-compare-[^/]+/[^/]+/(old|new)"),
    Text(r"127\.0\.0\.1:\d+"),
    # The computer's free disk space.
    Value(r"> free_bytes$"),
    Text(r"[\d.]+ \w+ are free"),
    # The estimate of the time left, and the CPU load, depend on the computer's speed.
    Value(r"> seconds_left$"),
    Text(r", [^,\n]+ left$", where=r"> stderr$"),
    Value(r"> load > \w+_percent$"),
    Text(r"[\d.]+%(?= (of the period|at the 99|at worst))"),
    # A journal line's checksum covers its time, and a take's checksum covers every bit of its
    # samples. The lines and the samples are compared instead, and resuming checks the checksums.
    Value(r"\.jsonl > \d+ > (crc|checksum)$"),
    # The checksum of a dataset that is synthesised for a sitting covers its date.
    Value(r"> datasets > \S+/models/\S+$"),
    # Wording that may be improved: the help in completions, and the comments in rig templates.
    Value(r"> aurig completions .* > script$"),
    Text(
        r"(^|(?<=[ >]))#( .*|$)",
        where=r"> aurig (init|demo) .*> (text|RigFile|\S+\.html)$",
    ),
    # The latency is that of the current playback chain, so its figures and signals may change.
    Value(
        LIVE_LATENCY + r".*> ((mean|spread|uncertainty|tracker|latency)_ms|seconds)$"
    ),
    Value(LIVE_LATENCY + r".*> (\S+\.svg|samples)$"),
    Text(NUMBER, where=LIVE_LATENCY + r".*> stdout$"),
    # The daemon's meters read noise in real time, and its status counts changes as they are noticed.
    Value(r"> the live stream > meters > (inputs|outputs)$"),
    Value(r"> revision$"),
    # Playback through the daemon runs in real time, until the scenario gets round to stopping it.
    Value(r"^daemon-control > .* > (seconds|callbacks|poses|rate_hz|\w+_ms)$"),
    Text(NUMBER, where=r"^daemon-control > .* > ending > text$"),
    # The listener's token and the first screen's number are random, and answers take real time.
    Value(r"> POST /api/invitation > json > (token|code)$"),
    Text(r"(?<=/listener#token=)\w+"),
    Value(r"^daemon-listener > .* > (number|version|seconds)$"),
)


def hides_value(path: str) -> bool:
    return any(re.search(mask.where, path) for mask in MASKS if isinstance(mask, Value))


def mask_text(text: str, path: str) -> str:
    for mask in MASKS:
        if isinstance(mask, Text) and re.search(mask.where, path):
            text = re.sub(mask.pattern, "", text, flags=re.MULTILINE)
    return text
