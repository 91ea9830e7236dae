"""Experts' scenarios: exposure, occurrence and severity as a discrete Bayesian network (Gamonet, 2011).

Start with `Scenario`, and state each uncertain input as a `Node`. Its `annual_loss` gives the mean, VaR and TVaR
without simulation, `given` applies evidence, and `sensitivities` shows which inputs matter. `AnnualLoss.simulate` draws
years to add to other risks in `keelmark.capital`.
"""

from keelmark.scenarios._annual import AnnualLoss, ExposureClass
from keelmark.scenarios._node import Node
from keelmark.scenarios._scenario import Scenario
from keelmark.scenarios._sensitivity import Sensitivity
from keelmark.scenarios._tail import Tail

__all__ = ["AnnualLoss", "ExposureClass", "Node", "Scenario", "Sensitivity", "Tail"]
