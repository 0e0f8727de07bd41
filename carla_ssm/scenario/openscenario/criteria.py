"""scenario_runner's pass criteria, as expectations. Its files write them as conditions of the stop trigger."""

from typing import Any

from carla_ssm.scenario.openscenario.conditions import CRITERION, is_criterion
from carla_ssm.scenario.openscenario.xml.element import Element

FIXED: dict[str, dict[str, Any]] = {
    "CollisionTest": {"collision": False},
    "KeepLaneTest": {"max_line_overrun": 0.0},
    "WrongLaneTest": {"max_wrong_way": 0.0},
    "OffRoadTest": {"max_edge_overrun": 0.0},
    "OnSidewalkTest": {"max_edge_overrun": 0.0},
    "RunningRedLightTest": {"max_red_lights": 0},
    "RunningStopTest": {"max_stop_signs": 0},
}
WITH_VALUE = {
    "DrivenDistanceTest": "min_travelled",
    "AverageVelocityTest": "min_mean_speed",
    "MaxVelocityTest": "max_peak_speed",
}


def read_criteria(storyboard: Element) -> dict[str, Any]:
    expect: dict[str, Any] = {}
    for condition in _criteria(storyboard):
        name = condition.node.attributes["name"].removeprefix(CRITERION)
        if name in FIXED:
            expect |= FIXED[name]
        elif name in WITH_VALUE:
            holder = condition.child("ByValueCondition").child("ParameterCondition")
            expect[WITH_VALUE[name]] = holder.number("value", least=0)
            holder.ignore()
        else:
            raise condition.unsupported(f"the criteria are {', '.join([*FIXED, *WITH_VALUE])}")
    return expect


def _criteria(storyboard: Element) -> list[Element]:
    trigger = storyboard.find("StopTrigger")
    conditions = []
    for group in trigger.children("ConditionGroup") if trigger else ():
        conditions += [each for each in group.children("Condition") if is_criterion(each)]
    return conditions
