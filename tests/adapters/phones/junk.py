"""Damaged copies of a good JSON message."""

import copy
import json

from hypothesis import strategies as st

_LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.just(10**400)
VALUES = st.recursive(
    _LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2)
)


@st.composite
def damaged(draw, message):
    """`message` with one of its parts, at any depth, replaced."""
    holder = parent = [copy.deepcopy(message)]
    key = 0
    for _ in range(draw(st.integers(1, 5))):
        if not (isinstance(parent[key], dict | list) and parent[key]):
            break
        parent = parent[key]
        key = draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
    parent[key] = draw(VALUES)
    return json.dumps(holder[0]).encode()
