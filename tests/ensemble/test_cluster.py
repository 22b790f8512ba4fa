import os
import signal

import numpy as np
import pytest

import osiris
from osiris.store import writer

distributed = pytest.importorskip("distributed")


def test_a_dask_run_that_loses_a_worker_is_identical_to_the_local_one(tmp_path, monkeypatch):
    inputs, options = (osiris.new(), osiris.new(template="forcing")), {"members": 4000, "spread": 0.05}
    local = osiris.run(*inputs, **options)
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        victim, write, pieces = min(client.run(os.getpid).values()), writer.Writer.write, []

        def write_then_kill(self, piece):
            write(self, piece)
            pieces.append(piece.members)
            if len(pieces) == 5:
                os.kill(victim, signal.SIGKILL)

        monkeypatch.setattr(writer.Writer, "write", write_then_kill)
        remote = osiris.run(*inputs, tmp_path / "run.h5", scheduler=cluster.scheduler_address, **options)
    assert len(pieces) > 20
    np.testing.assert_array_equal(remote.state, local.state)
    np.testing.assert_array_equal(remote.parameters, local.parameters)
