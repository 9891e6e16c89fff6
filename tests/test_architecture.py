import ast
import graphlib
import re

import pytest

from tests.driving import ROOT

# From the ground up.
ROOMS = {
    "bmcm_core": [
        *("errors", "formatting", "limits", "progress"),
        *("question", "data", "method", "saved", "reporting", "what_if", "screening", "search", "evidence"),
        "library",
    ],
    "dashboard": [
        "parts",
        "browser",
        "state",
        "actions",
        "cards",
        "sidebar",
        "handover",
        "course",
        "views",
        "shell",
        "frames",
        "server",
        "app",
        "cli",
    ],
}


def visible(folder, pattern):
    """Without what a Mac leaves in folders: .DS_Store, and ._name.py on a shared drive."""
    return [path for path in (ROOT / folder).glob(pattern) if not path.name.startswith(".")]


def imports(package):
    """For each module, the modules that it imports."""
    found = {}
    for path in visible(package, "**/*.py"):
        names = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                paths = (f"{node.module}.{alias.name}" for alias in node.names)
                names |= {name if (ROOT / f"{name.replace('.', '/')}.py").exists() else node.module for name in paths}
        found[".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")] = names
    return found


def users_of(package, *libraries):
    return {
        module for module, names in imports(package).items() if {name.split(".")[0] for name in names} & {*libraries}
    }


def test_the_core_knows_nothing_of_pages():
    assert users_of("bmcm_core", "streamlit", "plotly", "dashboard") == set()


def test_the_dashboard_does_no_statistics():
    assert users_of("dashboard", "scipy", "statistics", "random", "numpy") == set()


def test_only_the_cache_caches_results():
    sources = {path.name: path.read_text(encoding="utf-8") for path in visible("dashboard", "**/*.py")}
    assert {name for name, text in sources.items() if re.search(r"lru_cache|st\.cache_", text)} == {"cache.py"}


def test_there_is_no_import_cycle():
    order = list(graphlib.TopologicalSorter(imports("bmcm_core") | imports("dashboard")).static_order())
    assert order.index("bmcm_core.method.steps") < order.index("dashboard.state.cache") < order.index("dashboard.app")


@pytest.mark.parametrize(("package", "rooms"), ROOMS.items())
def test_a_folder_imports_only_from_those_below_it(package, rooms):
    def floor(module):
        return rooms.index(module.split(".")[1]) if "." in module else len(rooms)

    upward = [
        (module, name)
        for module, names in imports(package).items()
        for name in names
        if name.startswith(f"{package}.") and floor(name) > floor(module)
    ]
    assert upward == []


def test_no_page_imports_from_another():
    between_pages = [
        (module, name)
        for module, names in imports("dashboard").items()
        for name in names
        if name.startswith("dashboard.views.") and name.split("_")[0] != module.split("_")[0]
    ]
    assert between_pages == []


def test_the_core_keeps_few_loose_files():
    assert len(visible("bmcm_core", "*.py")) <= 5


def test_the_manual_lists_the_folders_in_their_order():
    listed = re.findall(r"^\| `(\w+)/(\w+)/` ", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), re.M)
    folders = [
        (package, room) for package, rooms in ROOMS.items() for room in rooms if (ROOT / package / room).is_dir()
    ]
    assert listed == folders


def test_streamlits_internals_lie_in_one_module_and_one_style_sheet():
    internal = re.compile(r"\bstreamlit[.:](?!css|io)[a-z]|from streamlit |data-testid|data-test-")
    files = (path for path in visible("dashboard", "**/*") if path.suffix in (".py", ".js", ".css"))
    found = {path.name for path in files if internal.search(path.read_text(encoding="utf-8"))}
    assert found == {"internals.py", "streamlit.css"}
