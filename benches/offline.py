"""Renders a sound at yaw 0 with scipy's `oaconvolve`, for `offline.rs` to compare `aurig render` with.

Takes a SOFA file, a WAV file of floats and the WAV file to write. All arithmetic is in single
precision, the transforms may use every core, and each channel is transformed once for both ears.
"""

import sys

import netCDF4
import numpy as np
from scipy import fft, signal  # type: ignore[import-untyped]
from scipy.io import wavfile  # type: ignore[import-untyped]


def main() -> None:
    dataset_path, sound_path, out_path = sys.argv[1:]
    with netCDF4.Dataset(dataset_path) as dataset:
        by_ear_tap_and_speaker = np.asarray(dataset["Data.IR"][0], np.float32)
    responses = np.ascontiguousarray(by_ear_tap_and_speaker.transpose(2, 0, 1))
    rate, sound = wavfile.read(sound_path, mmap=True)

    ears = np.zeros((2, len(sound) + responses.shape[2] - 1), np.float32)
    with fft.set_workers(-1):
        for feed, pair in zip(sound.T, responses, strict=True):
            ears += signal.oaconvolve(feed[np.newaxis], pair, axes=1)
    wavfile.write(out_path, rate, ears.T)


if __name__ == "__main__":
    main()
