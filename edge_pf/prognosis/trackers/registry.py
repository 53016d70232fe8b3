"""The method names that users give, and the trackers behind them."""

from collections.abc import Callable

from edge_pf.anfis import Model
from edge_pf.prognosis.settings import Settings
from edge_pf.prognosis.trackers.auto import AutoTracker
from edge_pf.prognosis.trackers.base import Observation, Tracker
from edge_pf.prognosis.trackers.bsas import BsasTracker
from edge_pf.prognosis.trackers.iupf import IupfTracker
from edge_pf.prognosis.trackers.lags import AnfisPfTracker, EpfTracker
from edge_pf.prognosis.trackers.sir import SirTracker
from edge_pf.prognosis.trackers.staipf import StaipfTracker

TRACKERS: dict[str, Callable[[Settings, Model, Observation], Tracker]] = {
    "auto": AutoTracker,
    "epf": EpfTracker,
    "anfis-pf": AnfisPfTracker,
    "sir": SirTracker,
    "iupf": IupfTracker,
    "staipf": StaipfTracker,
    "bsas": BsasTracker,
}
