"""Colours that people with any common colour blindness can tell apart, after Okabe and Ito."""

INK = "#1c2430"
MUTED = "#667085"
RULE = "#e4e7ec"
OWN = "#0072b2"
PLAIN = "#8a93a3"
OTHER = "#d55e00"
HELP = "#009e73"
ALERTS = {"caution": "#f0e442", "warning": "#e69f00", "critical": "#c8321e", "unknown": "#98a2b3"}
ASPHALT = "#dfe3e9"
VERGE = "#f7f8fa"
BYSTANDER = "#a9b1bd"
