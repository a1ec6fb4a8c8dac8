"""Times deconvolution by FFT division in scipy, for `measure.rs` to compare aurig with.

Takes a sweep and a recording as raw 32-bit floats, and the number of channels. Prints the fastest
time in seconds for double and for single precision. The inverse filter is made beforehand.
"""

import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft  # type: ignore[import-untyped]

REPEATS = 15


def fastest_seconds(
    sweep: NDArray[np.floating], recording: NDArray[np.floating]
) -> float:
    size = fft.next_fast_len(recording.shape[1] + len(sweep), real=True)
    spectrum = fft.rfft(sweep, size)
    power = np.abs(spectrum) ** 2
    inverse = spectrum.conj() / (power + 1e-8 * power.max())

    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        fft.irfft(fft.rfft(recording, size) * inverse, size)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    sweep = np.fromfile(Path(sys.argv[1]), "<f4")
    recording = np.fromfile(Path(sys.argv[2]), "<f4")
    channels = recording.reshape(int(sys.argv[3]), -1)
    double = fastest_seconds(sweep.astype(np.float64), channels.astype(np.float64))
    single = fastest_seconds(sweep, channels)
    print(double, single)


if __name__ == "__main__":
    main()
