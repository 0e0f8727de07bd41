# The example as it was before a study's folder kept a copy of it. Folders that were begun then go on with this.
description: Does a warning help, and must it be seen? Three hazards in three conditions, in about three minutes.
view: driver
autopilot: true
counterbalance: blocks
instructions: |
  The car drives itself, but it will not brake for anything.
  Take over when you think that you must: S or ↓ brakes, and A and D or ← and → steer.

conditions:
  both:
    alerts: both
    instructions: In the next drives, you will see and hear warnings.
  heard:
    alerts: heard
    instructions: In the next drives, you will hear warnings but not see them.
  control:
    alerts: withheld
    instructions: In the next drives, there are no warnings.

practice:
  - scenario: ncap/ccrs
    set: {speed: 50}
    condition: both
    instructions: First, try the brake. A car stands in your lane.

trials:  # They name no condition, so each is driven in all three.
  - scenario: terrain/crest-stopped-car
    set: {speed: 80, overtime: 3}
  - scenario: nhtsa-fcw/lead-braking
    set: {gap: 22}
  - scenario: ncap/cpnco
    set: {speed: 40, overtime: 0}
