"""Finds the released program's commands and HTTP routes that no scenario has run with success."""

import re
from typing import Any


def unused_commands(commands: dict[str, Any], exercised: set[str]) -> list[str]:
    def command_of(line: str) -> str:
        beginnings = [name for name in commands if f"{line} ".startswith(f"{name} ")]
        return max(beginnings, key=len, default="")

    used = set(map(command_of, exercised))
    return [
        name
        for name, command in commands.items()
        if name not in used and not command["needs subcommand"]
    ]


def unused_routes(openapi: dict[str, Any], exercised: set[str]) -> list[str]:
    def is_used(route: str) -> bool:
        pattern = re.sub(r"\{\w+\}", "[^/]+", route)
        return any(re.fullmatch(pattern, request) for request in exercised)

    routes = [
        f"{method.upper()} {path}"
        for path, methods in openapi["paths"].items()
        for method in methods
    ]
    return [route for route in routes if not is_used(route)]
