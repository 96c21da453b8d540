"""A family is a folder and one line of the registry; the rest of the platform names none."""

import ast
import re
import subprocess
import sys

import pandas as pd

from sysrisk_platform.families import FAMILY_NAMES
from tests.real_data import ROOT

SOURCE = ROOT / "sysrisk_platform"

WITH_THE_TOY = """
import sys
from sysrisk_platform import families
from tests import toy_family

sys.modules["sysrisk_platform.families.shock"] = toy_family
families.FAMILY_NAMES += ("shock",)

from sysrisk_platform.cli import app
from sysrisk_platform.families import family_sections
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.operations.manual import pages
from sysrisk_platform.report.page import report_data
from sysrisk_platform.workspace import Workspace

root = sys.argv[1]
for command in ("run --family shock --workers 1", f"export {root}/out --format csv"):
    app([*command.split(), "--workspace", root], standalone_mode=False)
views = report_data(Workspace(root, family_sections()), CATALOG)["views"]
for section in (*views["system"], *views["bank"]):
    own = [figure for figure in section["figures"] if figure["family"] == "shock"]
    print([figure["key"] for figure in own if figure["rows"]["x"]["codes"]])
print(pages()["dictionary/shock.md"], pages()["settings.md"])
"""


def test_the_toy_family_gets_its_figures_backtest_export_and_pages(workspace):
    workspace.settings_file.write_text("[shock]\nthreshold = 1.5\n")
    command = [sys.executable, "-c", WITH_THE_TOY, workspace.root]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    for expected in ("['shock_counts']", "['history_shock']", "## `shocks`", "## `[shock]`"):
        assert expected in done.stdout
    exported = {path.stem: pd.read_csv(path) for path in (workspace.root / "out").iterdir()}
    assert len(exported["shocks"]) == exported["summary"]["shock"].count() > 0
    assert set(exported["backtest_exceedances"]["forecast"]) == {"repeated_shock"}


def test_the_report_the_exports_and_the_evidence_name_no_family():
    # These are ordinary words too.
    names = set(FAMILY_NAMES) - {"default", "indices", "tail"}
    naming = re.compile(rf"\b({'|'.join(names)})(\b|_)|families\.[a-z_]+ import", re.IGNORECASE)
    for folder in ("report", "export", "evidence"):
        for path in (SOURCE / folder).rglob("*"):
            if path.suffix in (".py", ".js", ".html"):
                assert not naming.search(path.read_text()), path


def test_a_topic_of_models_is_used_only_through_its_interface():
    for path in SOURCE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not re.match(r"sysrisk_platform\.models\.\w+\.", node.module or ""), path
