# The stock physics of CARLA 0.9.13's vehicles, as its recorder writes them.
#   mass [kg], drag (the coefficient), wheelbase and track [m], radius [cm], brake [N·m for each wheel]
#   damping [N·m per rad/s] of the engine at full throttle. With none it is 2 on every vehicle
#   rpm, torque [N·m]: the engine's curve
#   gears and final: the ratios. down, up: the shares of max_rpm at which the gearbox leaves each gear
#   steering [km/h, factor], where it is not the usual curve
vehicle.audi.a2: {
  mass: 995, drag: 0.3, wheelbase: 2.506, track: 1.43, radius: 33, brake: 450, damping: 0.1, max_rpm: 6300,
  rpm: [1000, 1500, 2000, 2500, 4000, 6000, 6300], torque: [250, 330, 355, 380, 390, 310, 280],
  final: 3.93, gears: [3.45, 2.1, 1.39, 1.03, 0.81],
  down: [0.24, 0.2, 0.24, 0.24, 0.24], up: [0.4, 0.48, 0.48, 0.48, 0.48]}
vehicle.audi.etron: {
  mass: 2370, drag: 0.3, wheelbase: 2.9, track: 1.593, radius: 37, brake: 1000, damping: 0.15, max_rpm: 9000,
  rpm: [0, 4000, 5000, 6000, 7000, 8000, 9000], torque: [749, 749, 610, 507, 435, 381, 338],
  final: 9.204, gears: [1],
  down: [0], up: [1]}
vehicle.audi.tt: {
  mass: 1265, drag: 0.25, wheelbase: 2.642, track: 1.519, radius: 34, brake: 700, damping: 0.05, max_rpm: 4700,
  rpm: [1000, 1700, 3300, 4700], torque: [380, 550, 550, 360],
  final: 3.45, gears: [3.769, 2.087, 1.324, 0.919, 0.722, 0.606],
  down: [0.21, 0.21, 0.21, 0.21, 0.21, 0.21], up: [0.64, 0.59, 0.53, 0.53, 0.53, 0.53]}
vehicle.bmw.grandtourer: {
  mass: 1420, drag: 0.3, wheelbase: 2.935, track: 1.892, radius: 36, brake: 700, damping: 0.1, max_rpm: 5500,
  rpm: [1000, 1700, 2500, 4500], torque: [224, 378, 378, 245],
  final: 3.389, gears: [3.923, 2.136, 1.276, 0.921, 0.756, 0.628],
  down: [0.22, 0.17, 0.22, 0.22, 0.22, 0.22], up: [0.44, 0.56, 0.56, 0.56, 0.56, 0.56]}
vehicle.carlamotors.carlacola: {
  mass: 4600, drag: 0.3, wheelbase: 2.665, track: 1.785, radius: 46, brake: 2700, damping: 0.15, max_rpm: 4500,
  rpm: [0, 1315, 5730], torque: [320, 520, 320],
  final: 4, gears: [5.016, 2.672, 1.585, 1, 0.77],
  down: [0.22, 0.22, 0.22, 0.22, 0.22], up: [0.67, 0.61, 0.55, 0.55, 0.55]}
vehicle.chevrolet.impala: {
  mass: 1613, drag: 0.3, wheelbase: 2.982, track: 1.549, radius: 34, brake: 700, damping: 0.15, max_rpm: 6500,
  rpm: [1000, 1500, 2500, 4000, 5300, 6500], torque: [248, 496, 576, 544, 496, 360],
  final: 2.86, gears: [3.512, 1.568, 1, 0.705],
  down: [0.23, 0.15, 0.23, 0.23], up: [0.46, 0.46, 0.46, 0.46]}
vehicle.citroen.c3: {
  mass: 1205, drag: 0.3, wheelbase: 2.684, track: 1.449, radius: 34, brake: 600, damping: 0.15, max_rpm: 4500,
  rpm: [1000, 1700, 3200, 4500], torque: [226, 387, 340, 250],
  final: 3.68, gears: [3.454, 1.869, 1.16, 0.82, 0.659],
  down: [0.2, 0.22, 0.22, 0.22, 0.22], up: [0.55, 0.55, 0.55, 0.55, 0.55]}
vehicle.diamondback.century: {
  mass: 120, drag: 0.3, wheelbase: 0.96, track: 0.4, radius: 33.25, brake: 1500, damping: 0.15, max_rpm: 1000,
  rpm: [0, 700, 1000], torque: [40, 100, 40],
  final: 4, gears: [2.36, 2, 1.73, 1.53, 1.37, 1.24, 1.08, 0.93, 0.81, 0.72],
  down: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5], up: [0.65, 0.65, 0.65, 0.65, 0.65, 0.65, 0.65, 0.65, 0.65, 0.65]}
vehicle.dodge.charger_police: {
  mass: 1920, drag: 0.3, wheelbase: 2.992, track: 1.655, radius: 37, brake: 1000, damping: 0.15, max_rpm: 8000,
  rpm: [200, 1000, 1500, 2000, 3200, 4700, 6500], torque: [340, 538, 645, 720, 756, 787, 660],
  final: 3.08, gears: [4.714, 3.143, 2.106, 1.667, 1.285, 1, 0.839, 0.667],
  down: [0.19, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19], up: [0.44, 0.41, 0.38, 0.38, 0.38, 0.38, 0.38, 0.38]}
vehicle.dodge.charger_police_2020: {
  mass: 1920, drag: 0.3, wheelbase: 3.044, track: 1.624, radius: 35, brake: 1000, damping: 0.05, max_rpm: 8000,
  rpm: [200, 1000, 1500, 2000, 3200, 4700, 6500], torque: [320, 506, 607, 678, 711, 740, 621],
  final: 3.08, gears: [4.714, 3.143, 2.106, 1.667, 1.285, 1, 0.839, 0.667],
  down: [0.19, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19], up: [0.44, 0.41, 0.38, 0.38, 0.38, 0.38, 0.38, 0.38]}
vehicle.ford.mustang: {
  mass: 1410, drag: 0.3, wheelbase: 2.886, track: 1.586, radius: 32, brake: 700, damping: 0.15, max_rpm: 4500,
  rpm: [1000, 2000, 2400, 2800, 4000, 4500], torque: [357, 715, 765, 760, 676, 583],
  final: 2.73, gears: [2.4, 1.467, 1, 0.67],
  down: [0.22, 0.17, 0.22, 0.22], up: [0.44, 0.44, 0.44, 0.44]}
vehicle.jeep.wrangler_rubicon: {
  mass: 1900, drag: 0.3, wheelbase: 2.308, track: 1.585, radius: 42, brake: 1200, damping: 0.15, max_rpm: 5000,
  rpm: [1000, 1500, 2800, 4500], torque: [419, 641, 650, 402],
  final: 3.73, gears: [3.588, 2.186, 1.405, 1, 0.831],
  down: [0.2, 0.2, 0.2, 0.2, 0.2], up: [0.6, 0.55, 0.5, 0.5, 0.5]}
vehicle.lincoln.mkz_2017: {
  mass: 1696, drag: 0.3, wheelbase: 2.871, track: 1.57, radius: 35.5, brake: 800, damping: 0.05, max_rpm: 6500,
  rpm: [1000, 1500, 2000, 3000, 4000, 5300, 6500], torque: [347, 523, 606, 695, 677, 607, 466],
  final: 3.21, gears: [4.584, 2.964, 1.912, 1.446, 1, 0.746],
  down: [0.23, 0.23, 0.23, 0.23, 0.23, 0.23], up: [0.54, 0.5, 0.46, 0.46, 0.46, 0.46]}
vehicle.lincoln.mkz_2020: {
  mass: 1696, drag: 0.3, wheelbase: 2.86, track: 1.593, radius: 35.5, brake: 800, damping: 0.05, max_rpm: 6500,
  rpm: [1000, 1500, 2000, 3000, 4000, 5300, 6500], torque: [347, 523, 606, 695, 677, 607, 466],
  final: 3.21, gears: [4.584, 2.964, 1.912, 1.446, 1, 0.746],
  down: [0.23, 0.23, 0.23, 0.23, 0.23, 0.23], up: [0.46, 0.46, 0.46, 0.46, 0.46, 0.46]}
vehicle.mercedes.coupe: {
  mass: 1630, drag: 0.3, wheelbase: 3.289, track: 1.819, radius: 39.5, brake: 900, damping: 0.05, max_rpm: 7500,
  rpm: [1000, 1500, 3000, 5000], torque: [374, 630, 630, 374],
  final: 2.473, gears: [5.35, 3.24, 2.25, 1.64, 1.21, 1, 0.86, 0.72, 0.6],
  down: [0.2, 0.17, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2], up: [0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4, 0.4]}
vehicle.mercedes.sprinter: {
  mass: 3000, drag: 0.5, wheelbase: 3.662, track: 1.676, radius: 35, brake: 1500, damping: 0.15, max_rpm: 5000,
  rpm: [1000, 1800, 3000, 5000], torque: [496, 737, 737, 442],
  final: 2, gears: [4.38, 2.86, 1.92, 1.37, 1, 0.82, 0.7],
  down: [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2], up: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5]}
vehicle.micro.microlino: {
  mass: 513, drag: 0.3, wheelbase: 1.525, track: 1.192, radius: 25, brake: 100, damping: 0.15, max_rpm: 4500,
  rpm: [0, 2813, 3375, 4000, 4500], torque: [175, 175, 137, 109, 95],
  final: 4, gears: [1],
  down: [0], up: [0],
  steering: [[0, 1], [20, 0.9], [63, 0.7], [119, 0.57]]}
vehicle.mini.cooper_s: {
  mass: 1130, drag: 0.3, wheelbase: 2.511, track: 1.596, radius: 37.5, brake: 500, damping: 0.15, max_rpm: 6500,
  rpm: [1000, 1400, 4200, 5000, 6500], torque: [306, 439, 439, 363, 245],
  final: 3.421, gears: [3.615, 1.952, 1.241, 0.969, 0.806, 0.683],
  down: [0.23, 0.19, 0.23, 0.23, 0.23, 0.23], up: [0.38, 0.46, 0.46, 0.46, 0.46, 0.46]}
vehicle.mini.cooper_s_2021: {
  mass: 1130, drag: 0.3, wheelbase: 3.01, track: 1.796, radius: 37.5, brake: 500, damping: 0.15, max_rpm: 6500,
  rpm: [1000, 1400, 4200, 5000, 6500], torque: [306, 439, 439, 363, 245],
  final: 3.421, gears: [3.615, 1.952, 1.241, 0.969, 0.806, 0.683],
  down: [0.23, 0.19, 0.23, 0.23, 0.23, 0.23], up: [0.38, 0.46, 0.46, 0.46, 0.46, 0.46]}
vehicle.nissan.micra: {
  mass: 960, drag: 0.3, wheelbase: 2.49, track: 1.401, radius: 34, brake: 550, damping: 0.15, max_rpm: 5500,
  rpm: [1000, 1500, 2500, 3000, 5200, 5500], torque: [185, 238, 350, 366, 350, 325],
  final: 4.214, gears: [3.727, 2.048, 1.393, 1.029, 0.821],
  down: [0.27, 0.23, 0.27, 0.27, 0.27], up: [0.45, 0.55, 0.55, 0.55, 0.55],
  steering: [[0, 1], [20, 0.9], [60, 0.76], [120, 0.7]]}
vehicle.nissan.patrol: {
  mass: 2355, drag: 0.3, wheelbase: 2.838, track: 1.63, radius: 39, brake: 1300, damping: 0.15, max_rpm: 6000,
  rpm: [1000, 1500, 2500, 3100, 3800, 4700, 5500, 6000], torque: [262, 531, 882, 975, 975, 898, 785, 633],
  final: 4.814, gears: [5.08, 2.804, 1.783, 1.26, 1, 0.835],
  down: [0.25, 0.17, 0.17, 0.25, 0.25, 0.25], up: [0.58, 0.54, 0.5, 0.5, 0.5, 0.5]}
vehicle.nissan.patrol_2021: {
  mass: 2355, drag: 0.3, wheelbase: 3.279, track: 1.836, radius: 45, brake: 1500, damping: 0.05, max_rpm: 6000,
  rpm: [1000, 1500, 2500, 3100, 3800, 4700, 5500, 6000], torque: [269, 544, 903, 998, 998, 920, 804, 649],
  final: 4.814, gears: [5.08, 2.804, 1.783, 1.26, 1, 0.835],
  down: [0.25, 0.17, 0.17, 0.25, 0.25, 0.25], up: [0.58, 0.54, 0.5, 0.5, 0.5, 0.5]}
vehicle.seat.leon: {
  mass: 1318, drag: 0.3, wheelbase: 2.736, track: 1.472, radius: 33.5, brake: 600, damping: 0.15, max_rpm: 5500,
  rpm: [1000, 1500, 2000, 2500, 4500, 6000, 6500], torque: [228, 352, 410, 428, 468, 396, 315],
  final: 2.6, gears: [3.46, 2.05, 1.3, 1, 0.91, 0.76],
  down: [0.27, 0.15, 0.27, 0.27, 0.27, 0.27], up: [0.35, 0.55, 0.55, 0.55, 0.55, 0.55]}
vehicle.tesla.cybertruck: {
  mass: 1500, drag: 0.3, wheelbase: 4.075, track: 1.945, radius: 53.5, brake: 1600, damping: 0.15, max_rpm: 15000,
  rpm: [0, 9000, 9500, 10400, 12500, 15000], torque: [743, 743, 660, 605, 528, 502],
  final: 9, gears: [1],
  down: [0], up: [1]}
vehicle.tesla.model3: {
  mass: 1845, drag: 0.15, wheelbase: 3.005, track: 1.667, radius: 37, brake: 700, damping: 0.15, max_rpm: 15000,
  rpm: [0, 9000, 9500, 10400, 12500, 15000], torque: [743, 743, 660, 605, 528, 502],
  final: 9, gears: [1],
  down: [0], up: [0]}
vehicle.toyota.prius: {
  mass: 1375, drag: 0.3, wheelbase: 2.819, track: 1.629, radius: 37, brake: 800, damping: 0.15, max_rpm: 5000,
  rpm: [0, 3000, 3800, 5000], torque: [450, 450, 366, 304],
  final: 4.17, gears: [1],
  down: [0], up: [0]}
vehicle.volkswagen.t2: {
  mass: 1105, drag: 0.3, wheelbase: 2.444, track: 1.5, radius: 35, brake: 400, damping: 0.15, max_rpm: 4500,
  rpm: [0, 1500, 3000, 5500], torque: [180, 225, 225, 180],
  final: 4, gears: [3.8, 2.06, 1.22, 0.82],
  down: [0.33, 0.28, 0.33, 0.33], up: [0.56, 0.67, 0.67, 0.67]}
vehicle.volkswagen.t2_2021: {
  mass: 1105, drag: 0.3, wheelbase: 2.544, track: 1.449, radius: 33.5, brake: 400, damping: 0.15, max_rpm: 4500,
  rpm: [0, 1500, 3000, 5500], torque: [180, 225, 225, 180],
  final: 4, gears: [3.8, 2.06, 1.22, 0.82],
  down: [0.33, 0.28, 0.33, 0.33], up: [0.56, 0.67, 0.67, 0.67]}
