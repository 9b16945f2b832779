"""From a place to a cluster that takes calls."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from testbed.bench.cluster import network
from testbed.bench.cluster.build import describe
from testbed.bench.cluster.dispatch import Dispatcher, open_dispatcher
from testbed.bench.cluster.place import Place, Scheduler
from testbed.host.environment import Environment
from testbed.machine.qemu import LOOPBACK
from testbed.model.boards import Board
from testbed.model.text import printable

PATIENCE_SECONDS = 60
"""How long a running cluster may have no worker. Hosts that were lost do not come back."""


def _say(text: str) -> None:
    sys.stderr.write(f"testbed: {printable(text)}\n")
    sys.stderr.flush()


@contextmanager
def open_cluster(env: Environment, board: Board, place: Place) -> Iterator[Dispatcher]:
    """Connect to workers with our build for a board. Whatever this starts, it also ends."""
    with open_dispatcher(describe(env, board), _say) as dispatcher, ExitStack() as stack:
        if isinstance(place, Scheduler):
            dispatcher.connect(*network.resolve(place), PATIENCE_SECONDS)
        else:
            from testbed.bench.cluster.hosts import working

            # Loopback is open to every user of a machine, so these connections too need a key.
            key = network.new_key()
            security = network.security_of(key)
            port = dispatcher.start_scheduler(security)
            stack.enter_context(working(env, board, place, port, key, _say))
            dispatcher.connect(f"tls://{LOOPBACK}:{port}", security, patience=0)
            stack.callback(dispatcher.leave)
        yield dispatcher
