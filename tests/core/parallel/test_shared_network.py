"""The amounts of a large network lie in one file, which the proof and its workers both read."""

import errno
import pickle
import tempfile
from dataclasses import replace

import numpy as np
import pytest
from connected_reserves.plugin.core.methods import exact
from connected_reserves.plugin.core.model.network import Network
from connected_reserves.plugin.core.model.settings import Settings
from connected_reserves.plugin.core.parallel import shared_network, team
from connected_reserves.plugin.core.parallel.shared_network import SharedNetwork
from connected_reserves.plugin.core.questions.select import select
from enumeration import sample_instance
from sharing import wait_for


@pytest.fixture(autouse=True)
def shared_however_small(monkeypatch):
    monkeypatch.setattr(shared_network, "MIN_SHARED_ENTRIES", 0)


def dense(network):
    return [rows.toarray() for rows in (network.amounts, network.shares, network.node_shares)]


def test_the_amounts_are_not_in_the_message_and_a_write_stays_private():
    network = Network.of(sample_instance(400, 200).problem)
    before, whole = dense(network), len(pickle.dumps(replace(network)))
    sent, file = SharedNetwork.of(network)
    message = pickle.dumps(sent)
    theirs = pickle.loads(message).network()
    file.close()
    assert len(message) < whole - 11 * network.amounts.nnz
    np.testing.assert_equal(dense(theirs), before)
    theirs.shares.data[:] = 0
    np.testing.assert_equal(dense(network), before)


def test_with_no_room_for_the_file_the_network_is_sent_whole(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    network = Network.of(sample_instance(100, 20).problem)
    sent, file = SharedNetwork.of(network)
    assert file is None
    np.testing.assert_equal(dense(pickle.loads(pickle.dumps(sent)).network()), dense(network))


@pytest.mark.slow
def test_a_worker_improves_the_reserve_from_the_shared_amounts(monkeypatch):
    costs = []

    def stand_by(proof):
        costs.append(proof.incumbent.cost)
        wait_for(lambda: proof.team.keep_up(None) or proof.incumbent.cost < costs[0])
        assert proof.team._file is not None

    monkeypatch.setattr(team, "START_SECONDS", 0)
    monkeypatch.setattr(exact, "ROUTINES", [("standing by", stand_by)])
    assert select(sample_instance(400, 60).problem, Settings(solver="highs", threads=2)).cost < costs[0]
