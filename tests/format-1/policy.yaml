# What is expected of the next seconds.
horizon: 3.0  # s. How far ahead the outlooks go
smoothing: 0.1  # s, the lag on acceleration and steering
push_time: 1.0  # s for which speeding up is believed
drift_time: 1.0  # s for which a drift across the lane is believed
mirror_width: 0.15  # m taken off a vehicle's box, which includes its mirrors
cyclist_margin: 1.2  # m added to each end of a moving cyclist who crosses the ego's path
walker_margin: 0.3  # m, likewise
# Contacts with actors.
warning_time: 2.7  # s. No warning comes sooner before the contact
warning_reaction: 1.2  # s allowed for the driver to react
warning_decel: 4.5  # m/s² needed after that
critical_time: 2.0
critical_reaction: 0.6
critical_decel: 6.0
harmless_speed: 3.5  # m/s of impact, up to which no time to react is allowed for
severe_speed: 10.0  # m/s of impact, from which all of it is
crossing_critical_time: 1.4  # s before meeting a walker or cyclist who crosses
cyclist_warning_time: 2.0  # s, likewise; a walker can still stop at the kerb
doubt_time: 0.7  # s. In a junction, a contact that only one outlook expects counts from here
# Road edges.
edge_time: 1.2  # s
slow: 4.0  # m/s. Slower, an edge is only a caution
fast: 14.0  # m/s, likewise in a junction, whose mapped corners are routinely cut; and for bends
bend_accel: 7.0  # m/s² sideways, above which a bend ahead is too tight
bend_time: 2.0  # s before running wide in it
# Steadiness.
confirm_time: 0.1  # s for which a level must be called for before it is raised
hold_time: 0.5  # s for which it stays after it is no longer called for
