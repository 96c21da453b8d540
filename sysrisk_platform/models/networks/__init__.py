"""Who passes shocks to whom: variance shares, lead-lag links, joint extremes and centrality."""

from .centrality import CENTRALITIES, centralities
from .chi import extremal_dependence
from .granger import GrangerNetwork, granger_network
from .quantilogram import CrossQuantilogram, cross_quantilogram
from .risk_meter import risk_meter
from .variance_shares import Shares, Spillovers, spillovers
