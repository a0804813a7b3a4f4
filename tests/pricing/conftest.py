import pytest

import volstudio as vs
from volstudio.bundled import resource


@pytest.fixture(scope="session")
def quotes():
    return vs.read_quotes(resource("samples", "synthetic-chain.xlsx"))


@pytest.fixture(scope="session")
def fit(quotes):
    return vs.fit(quotes)
