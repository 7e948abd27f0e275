import runpy

from stream_engine import metrics
from stream_engine.placements import PLACEMENTS, Placement, lead_rank
from tests.support import ROOT


def test_the_manual_has_the_present_table():
    script = runpy.run_path(str(ROOT / "docs/make_metrics_page.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run docs/make_metrics_page.py"


def test_every_placement_has_a_row_that_names_real_fields():
    assert set(Placement.__args__) == set(PLACEMENTS)
    assert {name for row in PLACEMENTS.values() for name in row.fills} <= {
        *metrics.METRICS,
        *metrics.OTHER_NEEDS,
    }


def test_a_leg_leads_except_on_effort():
    worn = [None, "lower-back", "foot"]
    assert min(worn, key=lead_rank) == "foot"
    assert min(worn, key=lambda placement: lead_rank(placement, "effort")) == "lower-back"
