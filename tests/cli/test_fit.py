import json
import subprocess
import sys
from pathlib import Path

import pytest

import volstudio as vs
from volstudio.__main__ import main
from volstudio.bundled import resource

TABLE = str(resource("samples", "sp500-october-1995.xlsx"))


def test_fit_prints_json_and_writes_a_workbook(tmp_path, capsys):
    output = tmp_path / "out.xlsx"
    arguments = ["--knots", "500,600,700 x 0,2,5", "--set", "robust=no", "--json", "-o", str(output)]
    assert main(["fit", TABLE, *arguments]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["quotes_used"], summary["parameters"], summary["inside_spread"]) == (100, 9, None)
    assert vs.load(output).summary["rmse_price"] == pytest.approx(summary["rmse_price"], rel=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Dear desk,\nplease see the attached.\n", "quotes"),
        ("t,type,price\n0.5,call,3\n", "strike"),
        ("t,strike,implied_vol\n0.5,100,0.2\n", "--spot"),
    ],
)
def test_a_bad_file_gives_one_message(tmp_path, capsys, content, cause):
    path = tmp_path / "input.csv"
    path.write_text(content, encoding="utf-8")
    assert main(["fit", str(path)]) == 2
    out, message = capsys.readouterr()
    assert not out
    assert message.count("volstudio:") == 1
    assert cause in message.replace(str(tmp_path), "").lower()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["-o", "missing/out.xlsx"], "does not exist"), (["--set", "rows"], "NAME=VALUE"), (["--colour"], "--colour")],
)
def test_a_bad_argument_gives_one_message(capsys, arguments, cause):
    assert main(["fit", TABLE, *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_help_loads_nothing_heavy():
    script = "import sys; from volstudio.__main__ import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    root = Path(vs.__file__).parent.parent
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root, check=True)
    assert "self-test" in printed.stdout
    assert not {"numpy", "pandas", "numba", "PySide6"} & set(printed.stdout.split())
