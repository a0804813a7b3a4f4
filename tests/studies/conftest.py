import pytest


@pytest.fixture(autouse=True)
def own_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLSTUDIO_HOME", str(tmp_path))
