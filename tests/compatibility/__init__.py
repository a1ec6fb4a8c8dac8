"""Compares a new build of aurig with the released one. `scripts/compare-release` runs this.

A scenario is a function that runs commands in a `Lab`. It is run once with each program, and the
lab records what each command prints and writes. The new program may add options, routes, fields,
files and lines of text. Whatever it removes or changes is a failure, unless `masks.py` lists it.
"""
