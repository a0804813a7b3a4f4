import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def market_data():
    """The folder of real quote files, which are not part of the project."""
    folder = os.environ.get("VOLSTUDIO_MARKET_DATA")
    if not folder:
        pytest.skip("VOLSTUDIO_MARKET_DATA is not set")
    return Path(folder)
