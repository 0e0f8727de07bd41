collision: false
max_impact_speed: 10 km/h
min_t_c: 0.2
min_gap: 0.1
min_warning_time: 1
max_edge_overrun: 0.1
max_decel: 12
max_jerk: 500
max_interventions: 3
max_warnings: 3
