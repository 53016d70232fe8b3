"""The service in the nacelle. A reading goes from `sources` through `channels` into the `store`, and out by the
`uplink`, all as `config` says. The service loop, with its status, control socket and probe, is here on top.
"""
