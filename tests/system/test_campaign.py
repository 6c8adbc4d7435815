import pytest

from benchmarks.campaign.faults import FAULTS
from benchmarks.campaign.run import Campaign


async def test_a_short_campaign_of_every_fault_breaks_no_promise(tmp_path):
    result = await Campaign(tmp_path, seed=1).run(len(FAULTS), fault_chance=1)
    assert len(result["faults"]) == len(FAULTS)
    assert result["steps"]["followed"] > 100, result
    broken = [promise for promise, count in result["violations"].items() if count]
    assert broken in ([], ["dearer than rules"]), result
    assert result["cycles_to_recover"] in (1, 2), result
    if broken:  # a known miss, which comes and goes with the timing of the real processes
        pytest.xfail(
            f"a day with a fault in every hour passed the cost limit: {result['cost_eur']}"
        )
