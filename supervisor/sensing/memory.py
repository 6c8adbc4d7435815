"""What sensing remembers of a site. `assess` hands each part its own record, and no other."""

from dataclasses import dataclass, field

from mpc.follow.types import Order
from mpc.forecast.violations import Tracker
from mpc.plant.equipment import SiteModel
from supervisor.sensing.forecast import Forecasts
from supervisor.sensing.injection import InjectionBooks
from supervisor.sensing.meters import MeterMarks
from supervisor.sensing.network import NetworkBooks
from supervisor.sensing.observer import SensorMemory, Switch
from supervisor.sensing.permit import PermitBooks
from supervisor.sensing.price_shapes import PriceShapes
from supervisor.sensing.pump import PumpBooks
from supervisor.sensing.wells import WellBooks
from supervisor.stored import Stored


class RiskCount(Stored):
    """How often the demand has left its margins, up to the hour that was counted last."""

    tracker: Tracker = Tracker()
    tracked_hour: int | None = None


@dataclass
class SensingMemory:
    sensors: SensorMemory = field(default_factory=SensorMemory)
    forecasts: Forecasts = field(default_factory=Forecasts)
    prices: PriceShapes = field(default_factory=PriceShapes)
    risk: RiskCount = field(default_factory=RiskCount)
    meters: MeterMarks = field(default_factory=MeterMarks)
    wells: WellBooks | None = None
    injection: InjectionBooks = field(default_factory=InjectionBooks)
    pump: PumpBooks | None = None
    network: NetworkBooks | None = None
    permit: PermitBooks | None = None

    def note_order(self, hour: int, model: SiteModel, order: Order) -> None:
        """Note what the plant has been told, for the PLCs that do not report it back."""
        sides = [side for side, flow_m3h in enumerate(order.flow_m3h) if flow_m3h > 0.01]
        ordered = {machine.name: on for machine, on in zip(model.machines, order.on, strict=True)}
        switches = self.sensors.switches
        if self.pump and sides:
            self.pump.ordered_side = sides[0]
        for name, on in (ordered | {"pump": bool(sides)}).items():
            turns = name == "pump" and self.pump and sides not in ([], [self.pump.side])
            if name in switches and (switches[name].on != on or turns):
                switches[name] = Switch(on=on, since_hour=hour)
