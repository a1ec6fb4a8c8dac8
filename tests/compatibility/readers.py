"""Turns the files that aurig writes into dictionaries, lists, text and arrays, to be compared."""

import csv
import json
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np
from scipy.io import wavfile  # type: ignore[import-untyped]


def read_file(path: Path) -> object:
    return READERS.get(path.suffix, read_text)(path)


def read_text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="backslashreplace")


def read_markup(path: Path) -> str:
    """Puts each tag on a line of its own, since text is compared by lines."""
    return read_text(path).replace("<", "\n<")


def read_json(path: Path) -> object:
    return json.loads(read_text(path))


def read_json_lines(path: Path) -> object:
    return [json.loads(line) for line in read_text(path).splitlines()]


def read_toml(path: Path) -> object:
    """Drops the comments, whose wording may change."""
    return tomllib.loads(read_text(path))


def read_csv(path: Path) -> object:
    """Gives each column by its name, so that columns may be added."""
    rows = [line for line in read_text(path).splitlines() if not line.startswith("#")]
    names, *records = csv.reader(rows)
    return {
        name: [record[column] for record in records]
        for column, name in enumerate(names)
    }


def read_wav(path: Path) -> object:
    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        sample_rate, samples = wavfile.read(path)
    return {
        "sample_rate": sample_rate,
        "type": str(samples.dtype),
        "samples": samples.T,
    }


def read_sofa(path: Path) -> object:
    with netCDF4.Dataset(path) as sofa:
        sofa.set_auto_mask(False)
        attributes = {name: str(sofa.getncattr(name)) for name in sofa.ncattrs()}
        variables = {
            name: {
                "dimensions": list(variable.dimensions),
                "type": str(variable.dtype),
                "attributes": {
                    key: str(variable.getncattr(key)) for key in variable.ncattrs()
                },
                "values": np.array(variable[:]),
            }
            for name, variable in sofa.variables.items()
        }
    return {"attributes": attributes, "variables": variables}


READERS: dict[str, Callable[[Path], object]] = {
    ".asd": read_markup,
    ".csv": read_csv,
    ".html": read_markup,
    ".json": read_json,
    ".jsonl": read_json_lines,
    ".sofa": read_sofa,
    ".svg": read_markup,
    ".toml": read_toml,
    ".wav": read_wav,
}
