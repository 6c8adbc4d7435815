"""What an operator sees when the journal fails under a site that is in control."""

import os
from contextlib import closing

import pytest
from structlog.testing import capture_logs

from drivers.errors import InputError
from supervisor.checks.services import check_journal
from supervisor.records.replay import replay_hour
from supervisor.records.status import describe, grid_status
from tests.support.rig import Rig

SHORT = {"control.blocks": [{"hours": 1, "count": 3}]}


def status(rig):
    return grid_status(rig.grid, ["office"], rig.district.time_s)


@pytest.mark.parametrize("loss", ["deleted", "damaged"])
async def test_control_goes_on_with_its_memory_and_the_log_and_status_say_so(tmp_path, loss):
    rig = Rig(SHORT, sites=1, days=1, directory=tmp_path)
    path = rig.grid.journal.path
    with closing(rig.journal):
        await rig.hours(3)
        path.unlink() if loss == "deleted" else os.truncate(path, 0)
        with capture_logs() as logs:
            assert await rig.modes(1) == ["coordinated"]
        [logged] = (entry["event"] for entry in logs if entry["log_level"] == "warning")
        [warning] = status(rig)["sites"][0]["warnings"]
        assert logged.lower() == f"{warning}.".lower()
        assert [line for line in describe(status(rig)) if warning in line] == [
            f"Warning: {warning}."
        ]
        assert (loss in warning, str(path.parent) in warning) == (True, True)
        assert len(rig.journal.history("office")) == 4

        levels = [finding.level for finding in check_journal(rig.grid)]
        assert levels == ["ok"] + ["warning"] * (loss == "damaged")
        for aside in path.parent.glob("journal.damaged-*"):
            aside.unlink()
        assert bool(status(rig)["warnings"]) == (loss == "deleted")


async def test_commands_that_only_read_name_the_remedy_and_move_nothing(tmp_path):
    rig = Rig(SHORT, sites=1, days=1, directory=tmp_path)
    record, path = (await rig.hours())["office"], rig.grid.journal.path
    rig.journal.close()
    os.truncate(path, 9000)
    before = sorted(path.parent.iterdir())
    with pytest.raises(InputError, match="Restore a backup, or let `ates run` set it aside"):
        status(rig)
    with pytest.raises(InputError, match="is damaged"):
        replay_hour(rig.grid, "office", record.hour, "builtin")
    assert [finding.level for finding in check_journal(rig.grid)] == ["error"]
    assert sorted(path.parent.iterdir()) == before
