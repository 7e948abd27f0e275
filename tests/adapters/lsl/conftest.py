import uuid

import pytest
from stream_engine.adapters.lsl import library

from stream_engine import Source


@pytest.fixture
def pylsl(monkeypatch):
    """Kept to loopback by the product's own settings, whatever this computer's LSL files say."""
    monkeypatch.delenv("LSLAPICFG", raising=False)
    monkeypatch.setattr(library, "CONFIGURATION_FILES", ())
    return library.load_pylsl(Source("lsl", "any"))


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex}"
