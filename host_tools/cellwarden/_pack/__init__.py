"""A whole pack in a closed loop with a chip, live or from a scenario file."""

from .cell import CHEMISTRIES, LI_ION, LIFEPO4, CellSpec, Chemistry
from .scenario import Scenario
from .scenario_file import load_scenario
from .simulation import PackState, Probe, Simulation
from .spec import Charger, Load, PackSpec

__all__ = [
    "CHEMISTRIES",
    "LIFEPO4",
    "LI_ION",
    "CellSpec",
    "Charger",
    "Chemistry",
    "Load",
    "PackSpec",
    "PackState",
    "Probe",
    "Scenario",
    "Simulation",
    "load_scenario",
]
