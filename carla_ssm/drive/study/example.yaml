description: Does a warning help, and must it be seen? Four drives in each of three conditions, in about four minutes.
view: driver
autopilot: true
counterbalance: blocks
instructions: |
  The car drives itself, but it will not brake for anything. In some drives nothing happens.
  Take over when you think that you must: S or ↓ brakes, and A and D or ← and → steer.

conditions:
  control:
    alerts: withheld
    instructions: In the next drives, there are no warnings.
  heard:
    alerts: heard
    instructions: In the next drives, you will hear warnings but not see them.
  seen-and-heard:
    alerts: both
    display: warning  # Nothing shows until the warning comes.
    instructions: In the next drives, you will see and hear warnings.

practice:
  - scenario: ncap/ccrs
    set: {speed: 50, lead_in: 2}
    condition: seen-and-heard
    instructions: First, try the brake. A car stands in your lane.

trials:  # They name no condition, so each is driven in all three.
  - scenario: nhtsa-fcw/lead-braking
    set: {gap: 22}
    vary: {lead_in: [1, 4, 7]}
    hazard: $(3 + lead_in)  # The lead brakes.
  - scenario: nhtsa-fcw/lead-braking
    set: {gap: 22, lead_in: 3, actors.lead.schedule: []}
    hazard: none
  - scenario: ncap/cpnco
    set: {speed: 40, overtime: 0}
    vary: {lead_in: [6, 0, 3]}
    hazard: $(2 + lead_in)  # The child sets off, behind the parked cars.
  - scenario: ncap/cpnco
    set: {speed: 40, overtime: 0, lead_in: 3, actors.child.schedule: []}
    hazard: none
