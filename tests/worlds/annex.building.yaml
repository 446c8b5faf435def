# A small building in the format of Open-RMF's traffic editor, at 2 cm a pixel: two floors with the same walls, and a lift.
# The upper floor's drawing is at half that size, and shifted. Graph 1 crosses graph 0 without a shared vertex.
name: annex
levels:
  ground:
    elevation: 0
    drawing: {filename: annex-ground.png}
    measurements:
      - [0, 1, {distance: [3, 12]}]
    fiducials:
      - [50, 50, north-west]
      - [650, 350, south-east]
    vertices:
      - [50, 50, 0, ""]
      - [650, 50, 0, ""]
      - [650, 350, 0, ""]
      - [50, 350, 0, ""]
      - [200, 50, 0, ""]
      - [200, 170, 0, ""]
      - [200, 230, 0, ""]
      - [200, 350, 0, ""]
      - [120, 200, 0, stores]
      - [310, 200, 0, ""]
      - [480, 200, 0, ""]
      - [590, 200, 0, "", {lift_cabin: [1, lift]}]
      - [310, 300, 0, dock, {is_charger: [4, true], is_parking_spot: [4, true]}]
      - [400, 100, 0, reception]
      - [400, 300, 0, bay, {is_parking_spot: [4, true]}]
    walls: [[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [6, 7]]
    doors:
      - [5, 6, {name: [1, stores-door], type: [1, sliding], plugin: [1, normal]}]
    lanes:
      - [8, 9, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.3]}]
      - [9, 10, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [10, 11, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [9, 12, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [13, 14, {bidirectional: [4, true], graph_idx: [2, 1]}]
    models:
      - {model_name: Desk, name: desk, x: 450, y: 80, yaw: 0, z: 0}
  upper:
    elevation: 4
    drawing: {filename: annex-upper.png}
    fiducials:
      - [35, 25, north-west]
      - [335, 175, south-east]
    vertices:
      - [35, 25, 0, ""]
      - [335, 25, 0, ""]
      - [335, 175, 0, ""]
      - [35, 175, 0, ""]
      - [110, 25, 0, ""]
      - [110, 85, 0, ""]
      - [110, 115, 0, ""]
      - [110, 175, 0, ""]
      - [70, 100, 0, ward, {mutex: [1, ward-door]}]
      - [165, 100, 0, ""]
      - [225, 100, 0, ""]
      - [305, 100, 0, "", {lift_cabin: [1, lift]}]
      - [195, 50, 0, office]
      - [225, 150, 0, bay, {is_parking_spot: [4, true]}]
    walls: [[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [6, 7]]
    doors:
      - [5, 6, {name: [1, ward-door], type: [1, hinged], motion_direction: [2, 1], plugin: [1, normal]}]
    lanes:
      - [8, 9, {bidirectional: [4, true], graph_idx: [2, 0], mutex: [1, ward-door]}]
      - [9, 10, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [10, 11, {bidirectional: [4, true], graph_idx: [2, 0]}]
      - [10, 12, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [12, 9, {bidirectional: [4, false], graph_idx: [2, 0]}]
      - [10, 13, {bidirectional: [4, true], graph_idx: [2, 0]}]
lifts:
  lift:
    reference_floor_name: ground
    x: 590
    y: 200
    yaw: 1.5708
    width: 2
    depth: 2
    doors:
      front: {x: 0, y: 1.05, width: 1.2, motion_axis_orientation: 0}
    level_doors:
      ground: [front]
      upper: [front]
