"""The old name of `TokenBucket`, until the sources import it by its new one."""

from edge_pf.gateway.token_bucket import TokenBucket as Allowance

__all__ = ["Allowance"]
