"""Times pyfar and pyrato, for `datasets.rs` to compare `aurig analyse` with.

They compute the ISO 3382 figures of a pair of ears in eight octaves.
Takes responses as raw 32-bit floats, and their length. Prints the median seconds for one pair.
"""

import contextlib
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pyfar  # type: ignore[import-untyped]
import pyrato  # type: ignore[import-untyped]
from numpy.typing import NDArray

OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)


def analysis_seconds(ears: NDArray[np.floating]) -> float:
    start = time.perf_counter()
    signal = pyfar.Signal(ears.astype(np.float64), 48000)
    bands = pyfar.dsp.filter.fractional_octave_bands(
        signal, 1, frequency_range=(63, 8000), order=3
    )
    for index, hertz in enumerate(OCTAVES):
        # pyrato gives up on a band whose decay it cannot follow, which only shortens its time.
        with contextlib.suppress(ValueError):
            decay = pyrato.edc.energy_decay_curve_lundeby(bands[index], hertz)
            for early_ms in (50, 80):
                pyrato.parameters.clarity(decay, early_ms)
            for figure in ("EDT", "T20", "T30"):
                pyrato.parameters.reverberation_time_linear_regression(decay, figure)
    return time.perf_counter() - start


def main() -> None:
    warnings.simplefilter("ignore")
    pairs = np.fromfile(Path(sys.argv[1]), "<f4").reshape(-1, 2, int(sys.argv[2]))
    print(np.median([analysis_seconds(ears) for ears in pairs]))


if __name__ == "__main__":
    main()
