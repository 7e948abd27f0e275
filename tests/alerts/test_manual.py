"""The examples in the pages on alerts and the simulator work as they are written."""

import re
import shlex

import pytest
from typer.testing import CliRunner

from stream_engine.alerts.plan import plans_for
from stream_engine.cli.main import build_app
from stream_engine.offline import replay
from stream_engine.settings.rules import Rule
from stream_engine.sources.config_file import load_config
from tests.alerts.runs import raised
from tests.support import ROOT

ALERTS, SIMULATOR = ((ROOT / "docs" / name).read_text("utf-8") for name in ("alerts.md", "simulator.md"))


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("line", "".join(examples(ALERTS + SIMULATOR, "sh")).splitlines())
def test_commands(line):
    result = CliRunner().invoke(build_app(["analyze"]), shlex.split(line)[1:])
    assert result.exit_code == 0, result.output
    assert "cadence" in result.output.lower()


def test_the_truth_example(capsys):
    (code,) = examples(SIMULATOR, "python")
    exec(code, {})
    assert {line.split()[0] for line in capsys.readouterr().out.splitlines()} == {"left", "right"}


def test_the_file_of_rules(tmp_path):
    (text,) = examples(ALERTS, "toml")
    (tmp_path / "rules.toml").write_text(text)
    messages = [m for _, said in replay(load_config(tmp_path / "rules.toml").sources) for m in said]
    assert [(a["athlete"], a["rule"], a["text"]) for a in raised(messages)] == [
        ("Ana", "heavy-legs", "Quick feet, Ana")
    ]


def test_the_short_forms():
    table = ALERTS.partition("| Short form")[2].partition("\n\n")[0]
    rules = [Rule.from_text(form) for form in re.findall("`(.*?)`", table)]
    assert any(rule.bounded for rule in rules)
    assert any(rule.drifts for rule in rules)


def test_the_table_of_ready_made_rules():
    for plan in plans_for([], defaults=True, sensor="shank"):
        assert (
            f"| {plan.hold_s:g} s | {plan.cool_down_s:g} s | {plan.severity} | {plan.cue(True)} |" in ALERTS
        )
