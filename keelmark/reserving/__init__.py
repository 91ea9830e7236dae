"""Claims reserves from development triangles."""

from keelmark.reserving._bootstrap import Bootstrap, bootstrap
from keelmark.reserving._chain_ladder import ChainLadder, chain_ladder
from keelmark.reserving._mack import Mack, mack
from keelmark.reserving._reserves import Reserves
from keelmark.reserving._triangle import Triangle

__all__ = ["Bootstrap", "ChainLadder", "Mack", "Reserves", "Triangle", "bootstrap", "chain_ladder", "mack"]
