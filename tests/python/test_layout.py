"""The rules of docs/architecture.md that a compiler does not enforce."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CRATES = [ROOT / "src", ROOT / "agents/src", ROOT / "envs/src", *sorted(ROOT.glob("crates/*/src"))]
MOST_FILES = 16
DEFINITION = re.compile(r"^ {0,4}(?:pub\S* )?(?:const fn|fn|struct|enum|trait|type|const|static) (\w+)", re.M)
LOCAL_PATH = re.compile(r"\b(?:crate|super|self)::((?:\w+::)*(?:\{[^;]*\}|\w+))")


def code(file):
    """A file without its comments and its unit tests."""
    return re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]")[0])


def defined(file):
    """The items at the top level of a file, or of a macro's call there."""
    return set(
        DEFINITION.findall(re.sub(r"^(impl|(pub\S* )?trait \w+)(?s:.*?)^}", r"\1", code(file), flags=re.M))
    )


def rust_imports(folder):
    """For each file, the files that define what it imports. A re-export is no import."""
    definitions = {file: defined(file) for file in folder.rglob("*.rs")}
    imports = {}
    for file, own in definitions.items():
        text = re.sub(r"pub\S* use [^;]*;", "", code(file))
        imports[file] = set()
        paths = LOCAL_PATH.findall(text)
        modules = set(re.findall(r"\w+", " ".join(paths))) | set(re.findall(r"\bmod (\w+);", text))
        paths += [
            path
            for path in re.findall(r"(?<![:\w])\w+::\w+", text)
            if path.split("::")[0] in modules and path[0].islower()
        ]
        for path in paths:
            words = set(re.findall(r"\w+", path))
            for name in set(re.findall(r"\b\w+\b(?!::)", path)) - own:
                owners = [other for other, names in definitions.items() if name in names]
                named = [other for other in owners if {other.stem, other.parent.name} & words]
                imports[file].update(owners if len(owners) == 1 else named)
    return imports


def python_imports():
    package, imports = ROOT / "python/tare_rl", {}
    for file in package.rglob("*.py"):
        imports[file] = set()
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                places = [source] if not source.is_dir() else [source / name.name for name in node.names]
                imports[file].update(place.with_suffix(".py") for place in places)
    return imports


@pytest.mark.parametrize(
    "folder", [*CRATES, None], ids=lambda folder: folder.parent.name if folder else "package"
)
def test_no_files_import_each_other_in_a_circle(folder):
    imports = rust_imports(folder) if folder else python_imports()
    assert any(imports.values())
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(map(str, error.args[1])))


def test_no_part_of_the_driver_sees_the_whole_options():
    files = list((ROOT / "src/train").rglob("*.rs"))
    assert files and [file for file in files if re.search(r"\bOptions\b", code(file))] == []


def test_no_folder_is_crowded():
    files = [
        file
        for top in ("src", "agents", "envs", "crates", "python", "tests")
        for file in (ROOT / top).rglob("*")
    ]
    counts = Counter(file.parent for file in files if file.suffix in (".rs", ".py"))
    assert len(counts) > 30 and [folder for folder, count in counts.items() if count > MOST_FILES] == []
