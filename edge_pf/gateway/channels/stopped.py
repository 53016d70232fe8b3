"""The channels of a gateway whose service is not running, for the commands that change them."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from edge_pf.errors import EdgePfError
from edge_pf.gateway.channels.running import Channels
from edge_pf.gateway.config.load import Config
from edge_pf.gateway.store import identity
from edge_pf.gateway.store.store import Store


@contextmanager
def stopped_channels(config: Config) -> Iterator[Channels]:
    """Opens the channels, and commits when the block ends. The messages wait in the outbox until the service starts."""
    try:
        with Store(config.state_dir, config.capacity) as store:
            identity.claim(store, config.uplink.name, config.renamed_from)
            channels = Channels(store)
            channels.configure(config)
            yield channels
            channels.commit({})
    except sqlite3.Error as error:
        raise EdgePfError(f"cannot write the store in {config.state_dir}: {error}") from None
