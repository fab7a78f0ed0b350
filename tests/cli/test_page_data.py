"""What a page holds for its scripts. These need no browser."""

import json
import re

from leaklocus import report


def test_reasons_are_shown_on_a_click_and_not_in_the_table(tmp_path):
    result = report("hanoi", pressure="13,22")
    result.save(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    data = json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])
    assert [*data["columns"], "reason"] == list(result.to_frame().columns)
    assert {len(row) for row in data["rows"]} == {len(data["columns"])}
    assert data["reasons"][data["reasonOf"][data["ids"].index("2")]] == result.reasons["2"]
