"""The numbers of the alert policies, and which policy an ego gets."""

from dataclasses import astuple, dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carla_ssm.errors import InputError
from carla_ssm.risk.settings_file import SettingsSource, as_number, read_settings
from carla_ssm.scene import Scene

AUTOMATED_ROLES = ("autopilot", "background")  # those that CARLA's Traffic Manager drives
_WHAT = "an alert policy (human, automated or a YAML file)"


@dataclass(frozen=True)
class Policy:
    """The defaults are the policy `human`. docs/alerts.md explains each setting."""

    horizon: float = 3.6  # s
    smoothing: float = 0.0  # s
    push_time: float = 0.6  # s
    push_threshold: float = 0.0  # m/s²
    drift_time: float = 1.2  # s
    doubt_time: float = 0.7  # s
    mirror_width: float = 0.0  # m
    cyclist_margin: float = 1.2  # m
    walker_margin: float = 0.3  # m
    friction: float = 1.0
    brakes: float = 9.0  # m/s²
    warning_reaction: float = 1.2  # s
    warning_decel: float = 5.5  # m/s²
    warning_time: float = 3.6  # s
    critical_reaction: float = 0.6  # s
    critical_decel: float = 7.0  # m/s²
    critical_time: float = 3.4  # s
    caution_lead: float = 1.2  # s
    harmless_speed: float = 1.0  # m/s
    severe_speed: float = 2.5  # m/s
    imminent_time: float = 0.6  # s
    side_time: float = 1.4  # s
    person_time: float = 1.65  # s
    cyclist_warning_time: float = 2.0  # s
    crossing_critical_time: float = 1.4  # s
    edge_time: float = 1.2  # s
    slow: float = 4.0  # m/s
    fast: float = 14.0  # m/s
    bend_accel: float = 7.0  # m/s²
    bend_time: float = 2.0  # s
    signals: float = 1.0  # 0 turns off the warning of red lights and stop signs
    signal_decel: float = 3.0  # m/s²
    yellow_time: float = 3.0  # s
    confirm_time: float = 0.1  # s
    hold_time: float = 0.5  # s
    is_for_people: bool = True  # Not a setting: it comes with the base.

    @cached_property
    def row(self) -> NDArray[np.void]:
        """(1,) of POLICY, for kernels."""
        return np.array([astuple(self)], POLICY)


POLICY = np.dtype([(field.name, "<f8") for field in fields(Policy)])
SETTINGS = tuple(field.name for field in fields(Policy) if field.type is float)
POLICIES = {
    "human": Policy(),
    "automated": Policy(
        push_threshold=2.0,
        warning_reaction=0.3,
        warning_decel=8.0,
        critical_reaction=0.15,
        critical_decel=8.5,
        caution_lead=0.6,
        side_time=1.1,
        crossing_critical_time=1.3,
        edge_time=0.6,
        signal_decel=3.3,
        slow=10.0,
        confirm_time=0.0,
        is_for_people=False,
    ),
}

PolicySource = Policy | SettingsSource


@dataclass(frozen=True)
class PolicyChoice:
    """The policy for each kind of driver, and what the user gave to choose them."""

    human: Policy
    automated: Policy
    given: str | dict[str, Any]  # as JSON. Empty for the default


def is_automated(scene: Scene, actor: int) -> bool:
    label = scene.labels.get(actor)
    return label is not None and label.role.lower() in AUTOMATED_ROLES


def choose_policy(source: PolicySource) -> PolicyChoice:
    """A name holds for every ego. Settings change the policy that `base` names, or else each ego's own."""
    if isinstance(source, str) and source.lower() in POLICIES:
        named = POLICIES[source.lower()]
        return PolicyChoice(named, named, source.lower())
    values = {name: getattr(source, name) for name in SETTINGS} if isinstance(source, Policy) else source
    given = {} if values is None else read_settings(values, _WHAT, (*SETTINGS, "base"))
    if isinstance(given.get("signals"), bool):
        given["signals"] = float(given["signals"])
    changes = {name: as_number(value, name, "the alert policy") for name, value in given.items() if name != "base"}
    if "base" not in given:
        return PolicyChoice(_changed("human", changes), _changed("automated", changes), changes)
    policy = _changed(given["base"], changes)
    return PolicyChoice(policy, policy, given | changes)


def _changed(base: object, changes: dict[str, Any]) -> Policy:
    if not isinstance(base, str) or base not in POLICIES:
        raise InputError(f"the alert policy's base is {' or '.join(POLICIES)}, not {base!r}")
    policy = replace(POLICIES[base], **changes) if changes else POLICIES[base]
    is_inverted = "severe_speed" in changes and policy.severe_speed <= policy.harmless_speed
    if is_inverted or not 0 < policy.horizon <= 60:
        raise InputError("the alert policy needs a horizon of up to 60 s, and severe_speed above harmless_speed")
    if not (policy.friction and policy.brakes):
        raise InputError("the alert policy's friction and brakes must be above 0")
    return policy
