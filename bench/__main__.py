"""`python bench NAME [--quick]` runs one benchmark, and `python bench` lists them."""

import ast
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).parent
SCRIPTS = {
    path.stem: path
    for path in sorted([*HERE.glob("[a-z]*.py"), *HERE.glob("*/*.py")])
    if '== "__main__"' in path.read_text(encoding="utf-8")
}

if len(sys.argv) < 2 or sys.argv[1] not in SCRIPTS:
    for name, path in SCRIPTS.items():
        summary = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))).splitlines()[0]
        print(name.ljust(max(map(len, SCRIPTS))), summary)
    sys.exit(len(sys.argv) > 1 and sys.argv[1] not in ("-h", "--help") and f"There is no benchmark {sys.argv[1]!r}.")
runpy.run_path(str(SCRIPTS[sys.argv.pop(1)]), run_name="__main__")
