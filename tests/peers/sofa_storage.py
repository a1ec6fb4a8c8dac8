"""Writes, edits and fingerprints SOFA files with netCDF4 and sofar, which are independent of aurig.

`write` makes one free-field set in each of the ways in which other programs store one.
`fingerprint FILE` prints the stored fingerprint, and the one that docs/files.md defines.
`double FILE VARIABLE` doubles a variable. `release FILE` deletes the stored fingerprint.
`resave FILE COPY` reads a file with sofar and writes it again.
"""

import struct
import sys
import zlib

import netCDF4
import numpy as np

CONTENT = """Data.SamplingRate Data.Delay ListenerPosition ListenerView ListenerUp
    ReceiverPosition SourcePosition SourceView SourceUp EmitterPosition""".split()
PART_ENDS = [0, 1, 2, 4, 8, 16, 24, 32, 48, 64]


def write_with_netcdf(name, responses, positions, **storage):
    with netCDF4.Dataset(name, "w") as sofa:
        sofa.SOFAConventions = "SimpleFreeFieldHRIR"
        sofa.setncattr_string("Title", "A string attribute lies in the global heap")
        for axis, length in zip("ICMRN", (1, 3, *responses.shape)):
            sofa.createDimension(axis, length)
        sofa.createVariable("Data.SamplingRate", "f8", ("I",))[:] = 48000
        sofa.createVariable("Data.IR", "f8", tuple("MRN"), **storage)[:] = responses
        sources = sofa.createVariable("SourcePosition", "f8", tuple("MC"))
        sources[:] = positions
        sources.Type = "spherical"


def write():
    import sofar

    responses = np.random.default_rng(1).normal(0, 1e-3, (6, 2, 128))
    responses[:, :, 20] = 0.5
    positions = [[azimuth, 0, 1.5] for azimuth in range(0, 360, 60)]
    write_with_netcdf("contiguous.sofa", responses, positions)
    write_with_netcdf("chunked.sofa", responses, positions, chunksizes=(1, 1, 16))
    write_with_netcdf(
        "deflated.sofa", responses, positions, chunksizes=(1, 1, 32), zlib=True
    )

    head = sofar.Sofa("SimpleFreeFieldHRIR")
    head.Data_IR = responses
    head.SourcePosition = positions
    sofar.write_sofa("sofar-plain.sofa", head, compression=0)
    sofar.write_sofa("sofar-deflated.sofa", head, compression=4)


def fingerprint(name):
    def numbers(values):
        return np.round(1e6 * np.asarray(values)).astype("<i8").tobytes()

    with netCDF4.Dataset(name) as sofa:
        content = numbers([len(sofa.dimensions[axis]) for axis in "MREN"])
        for variable in (sofa[key] for key in CONTENT if key in sofa.variables):
            content += variable.name.encode() + numbers(variable[:])
            content += getattr(variable, "Type", "").encode()

        samples = np.asarray(sofa["Data.IR"][:], "<f4")
        if samples.ndim == 4:
            samples = samples.transpose(0, 3, 1, 2)
        ends = [-(-samples.shape[-1] * end // 64) for end in PART_ENDS]
        for measurement in samples:
            for start, end in zip(ends, ends[1:]):
                checksum = zlib.crc32(measurement[..., start:end].tobytes())
                content += struct.pack("<I", checksum)

        fnv = 0xCBF29CE484222325
        for byte in content:
            fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
        print(sofa.AurigFingerprint, f"{fnv:016x}")


def double(name, variable):
    with netCDF4.Dataset(name, "a") as sofa:
        sofa[variable][:] = 2 * sofa[variable][:]


def release(name):
    with netCDF4.Dataset(name, "a") as sofa:
        sofa.delncattr("AurigFingerprint")


def resave(name, copy):
    import sofar

    sofar.write_sofa(copy, sofar.read_sofa(name, verbose=False))


if __name__ == "__main__":
    commands = [write, fingerprint, double, release, resave]
    {command.__name__: command for command in commands}[sys.argv[1]](*sys.argv[2:])
