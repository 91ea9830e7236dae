"""Experts' scenarios: exposure, occurrence and severity as a discrete Bayesian network (Gamonet, 2011)."""

from keelmark.scenarios._annual import AnnualLoss, ExposureClass
from keelmark.scenarios._node import Node
from keelmark.scenarios._scenario import Scenario
from keelmark.scenarios._sensitivity import Sensitivity
from keelmark.scenarios._tail import Tail

__all__ = ["AnnualLoss", "ExposureClass", "Node", "Scenario", "Sensitivity", "Tail"]
