"""Makes workers take part in proofs that would end before they are ready."""

import time

from connected_reserves.plugin.core.parallel import team


def wait_for(done):
    deadline = time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def patient_sharing(watch=lambda members, tree: None):
    """Attributes to replace, so that branching waits for the workers and for each node that it lends."""
    share = team.Team.share

    def patiently(self, tree):
        wait_for(lambda: self._heartbeat() or self.searching or not self.members)
        share(self, tree)
        watch(self.members, tree)
        wait_for(lambda: self._heartbeat() or not any(member.loans for member in self.members))

    return [(team, "START_SECONDS", 0), (team, "PATIENCE", 0), (team.Team, "share", patiently)]
