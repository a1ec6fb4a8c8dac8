"""Results of the release that were wrong or incomplete, and have been corrected on purpose.

The tests of each correction check the right value. Here it only must not count as a change. Patterns
are searched for in a value's path, as in masks.py.
"""

import re

# Values that may differ in any way, or be missing.
VALUES = (
    # The two earphones' converters are corrected one by one.
    r"> headphones_full_scale_db_spl$",
    # A filter that reaches --max-boost no longer exceeds it.
    r"> aurig hpeq .*--max-boost .*> files > (upper\.wav > samples|plot\.svg)$",
    # Clarity is missing where the late energy is mostly noise, as in the scenarios' dry room.
    r"> c[58]0_db( > \d+)+$",
    # The interval by listeners holds its level, and the figures show it.
    r"> equivalence > \d+ > (listeners_(low|high)|equivalent_by_listeners)$",
    r"/report\.figures/(equivalence|errors)\.svg$",
    # An experiment's page has those figures, and says what each sitting heard. Its tables are
    # compared as JSON and CSV, and its other figures as files.
    r"> aurig experiment report .*/report\.html$",
    # A withdrawn take is renamed, so that it cannot count again if a journal line is lost.
    r"> reversed/takes/x0y0/yaw0-1\.wav$",
    # These figures label each loudspeaker with its name. Their values are compared as JSON.
    r"\.figures/(interaural|layout|quality)\.svg$",
    # --overrule takes CODE:NAME too, so its schema cannot list every value.
    r"> form\.measure > properties > overrule > items > enum$",
    # The default of --weights is still `basic`, except for AllRAD.
    r"> options > --weights > default$",
    # --live takes the place of the sound file.
    r"> aurig play > arguments > 3 > syntax$",
    r"> form\.play > properties > sound > is required$",
)

# Lists that may have gained items. The release's items must all be there, in their order.
LONGER_LISTS = (
    r"> (warnings|findings)$",
    # A resumed run of the release gets its id in run.json.
    r"> replaced or removed$",
)

# Passages that are left out of both texts: a pattern for the path, and one for the passage.
PASSAGES = (
    (r"> aurig calibrate routes ", r"(?<= from a loudspeaker, )[\d.]+"),
    # The rows of clarity, in text and in a dataset's report.
    (r"> (stdout|text)$", r"^ *C[58]0 \(dB\).*"),
    (r"\.html$", r"(?s)<tr>\s*<td>C[58]0 \(dB\).*?</tr>"),
    # The tables of localisation and equivalence have more columns. Their JSON is compared.
    (
        r"> aurig experiment report .*> stdout$",
        r"^.*(signed error|by listeners).*(\n(?!Report ).+)*",
    ),
    # The tables of responses end with a column of the loudspeakers' names.
    (r"> (stdout|text)$", r"(?<=[\d)-]) +(Loudspeaker|LS-?\d+)$"),
    (r"\.html$", r"(?<=°): LS-?\d+"),
    (r"> same\.html$", r"LS-?\d+ \((?=\d+°\))|(?<=\d°)\)"),
    # The figures in a dataset's page. They are compared as files.
    (r"(x[-\d.]+y[-\d.]+|report)\.html$", r"(?s)<svg.*?</svg>"),
    # `render` counts its progress in segments of the sound.
    (r"> stderr$", r"^\[\d+/\d+\](?= rendering)"),
    # A page's style sheet.
    (r"\.html$", r"(?s)<style>.*?</style>"),
    # The warning of a dataset that is kept is worded more fully.
    (r"> stderr$", r"^warning: some takes are lost.*"),
)


def covers_value(path: str) -> bool:
    return any(re.search(pattern, path) for pattern in VALUES)


def allows_more_types(path: str) -> bool:
    """A key of a request may accept more types than it did. A response may not."""
    return re.search(r"> schemas > form\..* > type$", path) is not None


def allows_more_items(path: str) -> bool:
    return any(re.search(pattern, path) for pattern in LONGER_LISTS)


def without_passages(text: str, path: str) -> str:
    for where, passage in PASSAGES:
        if re.search(where, path):
            text = re.sub(passage, "", text, flags=re.MULTILINE)
    return text
