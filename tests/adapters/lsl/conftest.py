import uuid

import pytest
from stream_engine.adapters.lsl import liblsl

from stream_engine import Source


@pytest.fixture
def pylsl(monkeypatch):
    """Kept to loopback by the product's own settings, whatever this computer's LSL files say."""
    monkeypatch.delenv("LSLAPICFG", raising=False)
    monkeypatch.setattr(liblsl, "CONFIGURATION_FILES", ())
    return liblsl.load_pylsl(Source("lsl", "any"))


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex}"
