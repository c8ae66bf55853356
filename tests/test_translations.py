import json
from pathlib import Path

from custom_components.marstek_balance.care.reasons import Reason
from custom_components.marstek_balance.health.verdict import Evidence, Verdict
from custom_components.marstek_balance.issues import Issue
from custom_components.marstek_balance.status import Activity
from custom_components.marstek_balance.venus.alarms import NAMES

FOLDER = Path(__file__).parents[1] / "custom_components/marstek_balance/translations"
ENGLISH = json.loads((FOLDER / "en.json").read_text())


def test_every_state_reason_and_issue_has_words():
    status = ENGLISH["entity"]["sensor"]["integration_status"]
    assert set(status["state"]) == set(Activity)
    assert set(status["state_attributes"]["reason"]["state"]) == set(Reason)
    assert set(ENGLISH["issues"]) == set(Issue)


def test_every_alarm_verdict_and_evidence_has_words():
    alarm = ENGLISH["entity"]["event"]["alarm"]["state_attributes"]["alarm"]
    verdict = ENGLISH["entity"]["sensor"]["cell_verdict"]
    assert set(alarm["state"]) == NAMES
    assert set(verdict["state"]) == set(Verdict)
    assert set(verdict["state_attributes"]["evidence"]["state"]) == set(Evidence)
