"""The server's traffic lights and stop signs: their cycles, and the boxes in which a vehicle learns of them."""

import cmath
import math
from collections.abc import Iterator

from carla_ssm.road import Road, Signal
from carla_ssm.road.cycles import carla_cycles
from carla_ssm.sources.carla.signals import LIGHT, STATES, STOP_SIGN
from tools.standin.entities import GREEN, RED, Entity

BOX_BACK = 3.0  # m from the end of a lane to the middle of its box
BOX_LENGTH = 3.0  # m. It is half a lane wide
STOP_TIME = 2.0  # s for which a stop sign shows a vehicle red
_BLUEPRINTS = {"light": LIGHT, "stop": STOP_SIGN}
_CODES = {state: code for code, state in STATES.items()}


class Lights:
    def __init__(self, road: Road | None) -> None:
        self.is_frozen = False
        self.clock = 0.0  # s for which the cycles have run
        self._signals = [each for each in road.signals.values() if each.kind in _BLUEPRINTS] if road else []
        self._cycles = carla_cycles(road.furniture) if road else {}
        self._boxes: list[tuple[Entity, complex, complex, float]] = []  # its actor, middle, direction and half width
        self._poles: list[Entity] = []
        self._phases: dict[int, int] = {}  # by actor: what its cycle last gave it
        self._entered: dict[int, tuple[int, float]] = {}  # by vehicle: whose box it is in, and since when

    def spawn(self, first_id: int) -> Iterator[Entity]:
        for actor, signal in enumerate(self._signals, start=first_id):
            pole = _pole(actor, signal)
            self._poles.append(pole)
            for line in signal.stop_lines:
                direction = cmath.rect(1.0, -line.heading)
                self._boxes.append((pole, complex(line.x, -line.y) - BOX_BACK * direction, direction, line.width / 4))
            yield pole
        self.reset()

    def reset(self) -> None:
        self.clock = 0.0
        self._phases = {}
        self._follow_cycles()

    def step(self, entities: dict[int, Entity], time: float, step: float) -> None:
        if not self.is_frozen:
            self.clock += step
            self._follow_cycles()
        for pole in self._poles:
            pole.is_frozen = self.is_frozen
        for vehicle in entities.values() if self._boxes else ():
            if vehicle.is_vehicle:
                self._inform(vehicle, time)

    def _follow_cycles(self) -> None:
        """A state that a client sets holds until the light's next stage."""
        for pole in self._poles:
            if pole.type_id == LIGHT:
                phase = _CODES[self._cycles[pole.signal].at(self.clock)[0]]
                if self._phases.get(pole.id) != phase:
                    pole.light_state = self._phases[pole.id] = phase

    def _inform(self, vehicle: Entity, time: float) -> None:
        """Leaving a stop sign's box does not turn a vehicle's state back to green. Only the time does."""
        pole = next((pole for pole, *box in self._boxes if _overlaps(vehicle, *box)), None)
        last, since = self._entered.get(vehicle.id, (0, -math.inf))
        if pole and pole.type_id == STOP_SIGN and pole.id != last:
            since = time
        self._entered[vehicle.id] = (pole.id if pole else 0, since)
        if pole and pole.type_id == LIGHT:
            vehicle.at_light = pole.id
            vehicle.light_state = pole.light_state
        else:
            vehicle.at_light = 0
            vehicle.light_state = RED if time - since < STOP_TIME else GREEN


def _pole(actor: int, signal: Signal) -> Entity:
    """It faces so that its x is across the road. Its box is the trigger volume, over all of its lanes."""
    yaw = math.pi / 2 - signal.heading
    pole = Entity(actor, _BLUEPRINTS[signal.kind], location=[signal.x, -signal.y, signal.z], signal=signal.id)
    pole.rotation = [0.0, math.degrees(yaw), 0.0]
    ends = [complex(line.x - signal.x, signal.y - line.y) * cmath.rect(1.0, -yaw) for line in signal.stop_lines]
    if ends:
        across = [end.real for end in ends]
        half_width = (max(across) - min(across)) / 2 + signal.stop_lines[0].width / 4
        pole.trigger = [(max(across) + min(across)) / 2, ends[0].imag + BOX_BACK, 0.0, half_width, BOX_LENGTH / 2, 1.0]
    return pole


def _overlaps(vehicle: Entity, middle: complex, direction: complex, half_width: float) -> bool:
    """By the separating axes of the two rectangles."""
    offset = complex(*vehicle.location[:2]) - middle
    if abs(offset) > 15:
        return False
    heading = cmath.rect(1.0, math.radians(vehicle.rotation[1]))
    sides = (
        heading * vehicle.box[3],
        1j * heading * vehicle.box[4],
        direction * BOX_LENGTH / 2,
        1j * direction * half_width,
    )
    axes = (heading, 1j * heading, direction, 1j * direction)
    return all(abs((offset / axis).real) <= sum(abs((side / axis).real) for side in sides) for axis in axes)
