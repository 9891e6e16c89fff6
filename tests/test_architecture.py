import ast
import graphlib
import re

from tests.driving import ROOT


def imports(package):
    """For each module, the modules that it imports."""
    found = {}
    for path in (ROOT / package).rglob("*.py"):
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
    assert users_of("dashboard", "scipy", "statistics", "random") == set()
    assert users_of("dashboard", "numpy") == {"dashboard.charts.chance"}


def test_only_the_cache_caches_results():
    sources = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "dashboard").rglob("*.py")}
    assert {name for name, text in sources.items() if re.search(r"lru_cache|st\.cache_", text)} == {"cache.py"}


def test_there_is_no_import_cycle():
    order = list(graphlib.TopologicalSorter(imports("bmcm_core") | imports("dashboard")).static_order())
    assert order.index("bmcm_core.analysis") < order.index("dashboard.cache") < order.index("dashboard.app")
