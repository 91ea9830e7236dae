"""How well a fit holds, and the choice among fits."""
