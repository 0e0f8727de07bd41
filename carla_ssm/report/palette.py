"""Colours that people with any common colour blindness can tell apart, after Okabe and Ito."""

INK, MUTED, RULE = "#1c2430", "#667085", "#e4e7ec"
OWN, PLAIN, OTHER, HELP = "#0072b2", "#8a93a3", "#d55e00", "#009e73"
ALERTS = {"caution": "#f0e442", "warning": "#e69f00", "critical": "#c8321e", "unknown": "#98a2b3"}
ASPHALT, VERGE, BYSTANDER = "#dfe3e9", "#f7f8fa", "#a9b1bd"
