import json
import shutil

import pandas as pd
import pytest

from volstudio.bundled import resource
from volstudio.cli.main import main
from volstudio.models.parametric import flat

SAMPLE = str(resource("samples", "sp500-october-1995.xlsx"))


def run(*arguments):
    return main(["compare", *map(str, arguments)], None)


def test_prints_a_table_with_the_best_model_first(capsys):
    assert run(SAMPLE, "--models", "flat, nig", "--folds", "2") == 0
    header, *rows = capsys.readouterr().out.splitlines()
    assert "CV RMSE" in header
    assert "Inside" not in header
    assert [row.split()[0] for row in rows] == ["nig", "flat"]


def test_json_and_the_workbook_agree(capsys, tmp_path):
    assert run(SAMPLE, "--models", "flat,heston", "--folds", "0", "--json", "-o", tmp_path / "out.xlsx") == 0
    rows = json.loads(capsys.readouterr().out)["models"]
    assert rows[0]["inside_spread"] is None
    assert [row["mae"] for row in rows] == pytest.approx(
        list(pd.read_excel(tmp_path / "out.xlsx", engine="calamine")["mae"])
    )


def test_fails_only_if_every_model_does(capsys, monkeypatch):
    monkeypatch.setattr(flat, "calibrate", lambda problem: 1 / 0)
    assert run(SAMPLE, "--models", "flat,nig", "--folds", "0") == 0
    assert run(SAMPLE, "--models", "flat") == 2
    assert capsys.readouterr().out.count("flat: ZeroDivisionError") == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--models", "flat,hestn"], "no model 'hestn'"),
        (["--models", ","], "at least one"),
        (["-o", "out.csv"], ".xlsx"),
        (["-o", "missing/out.xlsx"], "does not exist"),
        (["-o", "quotes.xlsx"], "holds the quotes"),
    ],
)
def test_a_mistake_exits_with_its_remedy(capsys, monkeypatch, tmp_path, flags, words):
    monkeypatch.chdir(tmp_path)
    assert run(shutil.copy(SAMPLE, "quotes.xlsx"), *flags) == 2
    assert words in capsys.readouterr().err
