import pytest

import volstudio as vs
from volstudio.bundled import resource


@pytest.fixture(scope="session")
def chain():
    return vs.read_quotes(resource("samples", "synthetic-chain.xlsx"))


@pytest.fixture(scope="session")
def chain_fit(chain):
    return vs.fit(chain)
