"""Writes docs/api.md from the signatures and docstrings of the public API: `python docs/make_api_page.py`."""

import ast
import importlib
import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path

import stream_engine

PAGE = Path(__file__).with_name("api.md")
HEAD = """# Python API reference

Every name in `stream_engine.__all__`. [Integrating](integrating.md) has examples.
`python docs/make_api_page.py` writes this page.
"""


def page() -> str:
    stub = ast.parse(Path(stream_engine.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    homes = {one.names[0].name: one.module for one in stub.body if isinstance(one, ast.ImportFrom)}
    sections = [HEAD]
    for name in sorted(stream_engine.__all__, key=str.lower):
        sections += [f"## `{name}`\n", *_described(name, f"stream_engine.{homes[name]}")]
    return "\n".join(sections)


def _described(name: str, home: str) -> Iterator[str]:
    thing = getattr(stream_engine, name)
    if not (inspect.isclass(thing) or inspect.isfunction(thing)) or thing.__name__ != name:
        module = ast.parse(inspect.getsource(importlib.import_module(home)))
        alias = next(one for one in module.body if ast.unparse(one).startswith(f"{name} = "))
        yield _code(ast.unparse(alias))
        return
    (node,) = ast.parse(inspect.getsource(thing)).body
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        yield _code(_signature(node))
    elif isinstance(node, ast.ClassDef):
        ours = [base for base in thing.__mro__ if base.__module__.startswith("stream_engine.")]
        members = [line for base in ours for line in _members(inspect.getsource(base))]
        yield _code("\n".join([f"class {name}:", *members]).removesuffix(":"))
    assert thing.__doc__, f"{name} is public, and needs a docstring"
    yield f"{inspect.cleandoc(thing.__doc__)}\n"


def _members(source: str) -> Iterator[str]:
    (node,), lines = ast.parse(source).body, source.splitlines()
    for member in ast.iter_child_nodes(node):
        if isinstance(member, ast.AnnAssign) and not ast.unparse(member).startswith("_"):
            yield from lines[member.lineno - 1 : member.end_lineno]  # as written, to keep its comment
        elif isinstance(member, ast.FunctionDef | ast.AsyncFunctionDef) and (
            member.name == "__init__" or not member.name.startswith("_")
        ):
            notes = textwrap.indent(ast.get_docstring(member) or "", "# ", lambda _: True)
            marks = [f"@{ast.unparse(mark)}" for mark in member.decorator_list]
            text = "\n".join(filter(None, [notes, *marks, _signature(member)]))
            yield "\n".join(line.rstrip() for line in textwrap.indent(f"\n{text}", "    ").splitlines())


def _signature(node: ast.FunctionDef | ast.AsyncFunctionDef) -> str:
    start = "async def" if isinstance(node, ast.AsyncFunctionDef) else "def"
    whole = (
        f"{start} {node.name}({ast.unparse(node.args)}) -> {ast.unparse(node.returns or ast.Constant(None))}"
    )
    # Lines break only between parameters.
    unbreakable = whole.replace(" ", "\0").replace(",\0", ", ")
    return textwrap.fill(unbreakable, 106, subsequent_indent=" " * 8, break_long_words=False).replace(
        "\0", " "
    )


def _code(text: str) -> str:
    return f"```python\n{text}\n```\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
