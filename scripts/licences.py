"""Prints the licences of the crates that the command is built from, for the release archives."""

import json
import subprocess
from pathlib import Path


def cargo(*arguments: str) -> str:
    return subprocess.check_output(["cargo", *arguments, "--locked"], text=True)


def main() -> None:
    tree = cargo("tree", "--package", "nearcopy", "--edges", "normal", "--target", "all", "--prefix", "none")
    used = {tuple(line.split()[:2]) for line in tree.splitlines()}
    users: dict[str, list[str]] = {}
    for crate in json.loads(cargo("metadata", "--format-version", "1"))["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in used:
            name = f"{crate['name']} {crate['version']} ({crate['license']})"
            files = sorted(Path(crate["manifest_path"]).parent.rglob("*"))
            notices = [file for file in files if file.name.upper().startswith(("LICEN", "COPYING", "NOTICE"))]
            for text in [file.read_text(errors="replace") for file in notices if file.is_file()] or [""]:
                users.setdefault(text.strip(), []).append(name)
    print("The Linux programs also contain the GNU C Library (LGPL-2.1-or-later), as Debian ships it.")
    for text, names in users.items():
        print("=" * 80, *sorted(set(names)), "", text, sep="\n")


if __name__ == "__main__":
    main()
