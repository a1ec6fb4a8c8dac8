"""Reduces `--help` and the OpenAPI document to what a script can depend on, without the wording."""

import json
import re
from typing import Any

from .lab import Lab

# The keys of an OpenAPI document that hold prose.
PROSE = {"description", "summary"}

# The keys of a schema whose lists have no meaningful order, and may grow.
ALTERNATIVES = {"oneOf", "anyOf", "allOf", "enum", "parameters"}


def command_tree(lab: Lab, command: str = "") -> dict[str, Any]:
    """The arguments and options of a command and of all commands below it, by their words."""
    text = lab.execute(f"{command} --help").stdout
    sections = help_sections(text)
    subcommands = [entry.split()[0] for entry in sections.pop("Commands", [])]
    entries = [entry for section in sections.values() for entry in section]
    positionals = [entry for entry in entries if not entry.startswith("-")]
    options = [entry for entry in entries if entry.startswith("-")]
    usage = next(line for line in text.splitlines() if line.startswith("Usage:"))
    tree = {
        f"aurig {command}".strip(): {
            "needs subcommand": "<COMMAND>" in usage,
            "required options": re.findall(r"--[\w-]+", usage),
            "arguments": dict(enumerate(map(parse_entry, positionals), start=1)),
            "options": {long_name(entry): parse_entry(entry) for entry in options},
        }
    }
    for name in subcommands:
        if name != "help":
            tree |= command_tree(lab, f"{command} {name}".strip())
    return tree


def help_sections(text: str) -> dict[str, list[str]]:
    """The entries under each heading. An entry's further lines are indented more deeply."""
    sections: dict[str, list[str]] = {}
    entries: list[str] = []
    for line in text.splitlines():
        if heading := re.fullmatch(r"(\w[\w ]*):", line):
            entries = sections.setdefault(heading[1], [])
        elif re.match(r"\S", line):
            entries = []
        elif re.match(r" {2}\S| {6}--", line):
            entries.append(line.strip())
        elif entries:
            entries[-1] += "\n" + line.strip()
    return sections


def long_name(entry: str) -> str:
    return str(re.findall(r"--[\w-]+", entry)[0])


def parse_entry(entry: str) -> dict[str, object]:
    def bracketed(label: str) -> list[str]:
        found = re.search(rf"\[{label}: (.*?)\](\s|$)", entry)
        return found[1].split(", ") if found else []

    listed_values = re.findall(r"^- ([^\s:]+)", entry, re.MULTILINE)
    return {
        # The word that stands for an option's value is only a description.
        "syntax": re.sub(r"(?<= <).*?(?=>)", "", re.split(r" {2}|\n", entry)[0]),
        # A default of several words is a description, whose wording may change.
        "default": re.findall(r"\[default: (\S+)\]", entry),
        "aliases": as_set(bracketed("alias(?:es)?")),
        "possible values": as_set(bracketed("possible values") + listed_values),
    }


def as_set(names: list[str]) -> dict[str, bool]:
    """A dictionary may gain keys in the comparison, whereas a list must keep its length."""
    return dict.fromkeys(names, True)


def without_prose(node: Any, is_property_list: bool = False) -> Any:
    """An OpenAPI document or a part of it, in a form where only additions compare as equal."""
    if not isinstance(node, dict):
        return node
    if is_property_list:
        return {name: without_prose(schema) for name, schema in node.items()}

    reduced: dict[str, Any] = {}
    for key, value in node.items():
        if key in ALTERNATIVES:
            reduced[key] = {identity(item): without_prose(item) for item in value}
        elif key not in PROSE:
            reduced[key] = without_prose(value, key == "properties")
    if "properties" in node:
        required = reduced.pop("required", [])
        for name, schema in reduced["properties"].items():
            schema["is required"] = name in required
    return reduced


def identity(alternative: Any) -> str:
    """What tells one of a schema's alternatives from the others."""
    if not isinstance(alternative, dict):
        return str(alternative)
    properties = alternative.get("properties", {}).values()
    tags = [schema["enum"] for schema in properties if len(schema.get("enum", [])) == 1]
    names = [alternative.get(key) for key in ("name", "$ref", "type")]
    return json.dumps(tags or [name for name in names if name][:1])
