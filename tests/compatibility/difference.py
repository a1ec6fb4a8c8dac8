"""Finds what the new program has removed from, changed in or added to the old one's record."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import corrections, masks

# No sample may differ by more than this, relative to the peak of its file: -100 dB.
SAMPLE_TOLERANCE = 1e-5

# Figures that are computed from samples may differ about as much as the samples.
RELATIVE_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 1e-6


@dataclass
class Comparison:
    failures: list[str] = field(default_factory=list)
    additions: list[str] = field(default_factory=list)

    def compare(self, old: object, new: object, path: str) -> None:
        """`path` says where the values are, as in `aurig info a.sofa > json > yaws > 0`."""
        if corrections.covers_value(path):
            return
        if masks.hides_value(path):
            if json_type(old) != json_type(new):
                self.fail(path, old, new)
        elif corrections.allows_more_types(path):
            if not type_names(old) <= type_names(new):
                self.fail(path, old, new)
        elif isinstance(old, dict) and isinstance(new, dict):
            self.compare_fields(old, new, path)
        elif isinstance(old, list) and isinstance(new, list):
            self.compare_lists(old, new, path)
        elif isinstance(old, str) and isinstance(new, str):
            self.compare_text(old, new, path)
        elif isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
            self.compare_arrays(old, new, path)
        elif not same_scalar(old, new):
            self.fail(path, old, new)

    def fail(self, path: str, old: object, new: object) -> None:
        self.failures.append(f"{path}\n    old: {old!r:.300}\n    new: {new!r:.300}")

    def compare_fields(
        self, old: dict[str, Any], new: dict[str, Any], path: str
    ) -> None:
        for name, value in old.items():
            if name in new:
                self.compare(value, new[name], f"{path} > {name}")
            elif not corrections.covers_value(f"{path} > {name}"):
                self.failures.append(f"{path} > {name}\n    is missing")
        self.additions += [f"{path} > {name}" for name in new if name not in old]

    def compare_lists(self, old: list[Any], new: list[Any], path: str) -> None:
        if len(new) > len(old) and corrections.allows_more_items(path):
            self.compare_longer_list(old, new, path)
        elif len(old) != len(new):
            self.fail(f"{path} has {len(new)} items, not {len(old)}", old, new)
        else:
            for index, item in enumerate(old):
                self.compare(item, new[index], f"{path} > {index}")

    def compare_longer_list(self, old: list[Any], new: list[Any], path: str) -> None:
        """The old items must all be there, in their order."""
        remaining = list(old)
        for item in new:
            trial = Comparison()
            if remaining:
                trial.compare(remaining[0], item, f"{path} > 0")
            if remaining and not trial.failures:
                remaining.pop(0)
            else:
                self.additions.append(f"{path}: {item}")
        if remaining:
            self.fail(f"{path} has lost an item", remaining[0], new)

    def compare_text(self, old: str, new: str, path: str) -> None:
        """The old lines must all be there, in their order. Lines may be added among them."""
        if old == new:
            return
        old = corrections.without_passages(old, path)
        new = corrections.without_passages(new, path)
        old_lines = lines_of(masks.mask_text(old, path))
        new_lines = lines_of(masks.mask_text(new, path))
        position = 0
        for line in old_lines:
            try:
                found = new_lines.index(line, position)
            except ValueError:
                self.fail(path, line, "".join(new_lines[position : position + 1]))
                return
            self.additions += [f"{path}: {text}" for text in new_lines[position:found]]
            position = found + 1
        self.additions += [f"{path}: {text}" for text in new_lines[position:]]

    def compare_arrays(self, old: NDArray[Any], new: NDArray[Any], path: str) -> None:
        if old.shape != new.shape:
            self.fail(f"{path} has another shape", old.shape, new.shape)
        elif old.dtype.kind != "f" or new.dtype.kind != "f":
            if not np.array_equal(old, new):
                self.fail(path, old, new)
        elif not np.array_equal(old, new, equal_nan=True):
            error = np.max(np.abs(new - old)) / max(np.max(np.abs(old)), 1e-30)
            if not error <= SAMPLE_TOLERANCE:
                decibels = 20 * np.log10(error)
                self.failures.append(f"{path}\n    differs by {decibels:.1f} dB")


def lines_of(text: str) -> list[str]:
    """Spaces are evened out, because an added row can widen the columns of a table."""
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def type_names(types: object) -> set[str]:
    """A schema gives one type by its name, and several as a list."""
    return set(map(str, types)) if isinstance(types, list) else {str(types)}


def json_type(value: object) -> type:
    return float if type(value) is int else type(value)


def same_scalar(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(
            old, new, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
        )
    return type(old) is type(new) and old == new
