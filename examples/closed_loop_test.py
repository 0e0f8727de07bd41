"""Test an emergency brake of your own against a stationary car, and print the room that it leaves.

On CARLA, add `sim="carla"` to `run_suite`. The exit code is 1 if a case fails, so this can be a CI step.
"""

import sys

import carla_ssm as ssm


class Brake:
    """Stops hard once contact with a road user is less than `threshold` seconds away."""

    def __init__(self, threshold=1.3):
        self.threshold = threshold
        self.is_braking = False

    def step(self, scene, risk):  # noqa: ARG002
        threat = risk.first(kinds=["vehicle", "cyclist", "walker"])
        if threat is not None and threat.t_c < self.threshold:
            self.is_braking = True
        return ssm.Command(accel=-8.0) if self.is_braking else None


if __name__ == "__main__":
    result = ssm.run_suite("ncap/ccrs", Brake, overrides={"speed": [20, 50], "overlap": 100})
    for case in result.cases:
        outcome = f"stopped {case.measures.gap:.1f} m short" if case.passed else f"failed: {case.reason}"
        print(f"{case.parameters['speed']} km/h: {outcome}")
    sys.exit(0 if result.passed else 1)
