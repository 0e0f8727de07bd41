name: released
description: Every key that the release's example has, and a trial of a second.
view: driver
autopilot: true
counterbalance: blocks
instructions: Hello
conditions:
  both: {alerts: both, instructions: Look and listen}
  control: {alerts: withheld}
trials:
  - scenario: wall.yaml
    set: {speed: 15}
    instructions: A car stands in your lane.
