import json
import sys

import pytest

import volstudio
from volstudio.__main__ import main, prepare_streams
from volstudio.cli import main as command_line


class NoOpenGL:
    def opengl_version(self):
        return None


def test_passes_and_reports_opengl(capsys):
    assert command_line.main(["self-test", "--json"], NoOpenGL()) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["passed"]
    assert "heat map" in result["opengl"]


def test_fails_when_a_workbook_does_not_come_back_the_same(capsys, monkeypatch):
    load = volstudio.load
    monkeypatch.setattr(volstudio, "load", lambda path: (fit := load(path)).with_values(1.01 * fit.surface.values))
    assert command_line.main(["self-test"], NoOpenGL()) == 1
    assert "FAILED  workbook" in capsys.readouterr().out


def test_runs_without_standard_streams_as_a_windowed_program_does(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    prepare_streams()
    with sys.stdout, sys.stderr:
        assert main(["fit", "missing.csv"]) == 2
        with pytest.raises(SystemExit, match="0"):
            main(["--version"])
