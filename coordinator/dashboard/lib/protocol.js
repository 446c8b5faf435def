// The messages of proto/cicerone/v1 as the HTTP API writes them, with the fields that the pages use.

/**
 * @typedef {{x: number, y: number, yaw: number}} Pose
 * @typedef {{name: string, role: string, robot?: string, account: boolean}} Caller
 * @typedef {{name: string, kind: string, on_map?: Pose, square?: number, floor: string, refuge?: boolean,
 *   hidden?: boolean}} Place
 * @typedef {{name: string, dock?: string, picture: string, damage?: string}} Photo
 * @typedef {{x: number, y: number, height_m: number}} Light
 * @typedef {{route_id: string, name: string, from: string, to: string, length_m: number, pair?: string,
 *   closed: boolean, guidance: string[], damage?: string, floor: string, ramp: boolean, lane?: Lane,
 *   doubts: {message: string, remedy: string}[], waysides: {place: string, along_m: number}[], health?: number,
 *   failing: Stretch[], renewed: boolean}} Route
 * @typedef {{from_m: number, to_m: number, share?: number, condition: string, look_count: number}} StretchHealth
 * @typedef {{number: number, until_ms: number, edit: string, length_m: number}} RouteVersion
 * @typedef {{stretches: StretchHealth[], versions: RouteVersion[]}} Upkeep
 * @typedef {{track: Pose[], frame?: number, length_m: number, picture_fault: string}} Lesson
 * @typedef {{vehicle_types: string[], max_speed?: number, backwards: boolean, loaded: boolean, unloaded: boolean,
 *   turn_at_start: boolean, turn_at_end: boolean}} Lane
 * @typedef {{name: string, settings: {manufacturer: string, serial: string, prefix?: string, vehicle_type?: string,
 *   length_m?: number, width_m?: number}, online: boolean, version: string, vehicle_type?: string, length_m: number,
 *   width_m: number, size_assumed: boolean, factsheet?: {series: string, actions: string[]}}} Vehicle
 * @typedef {{route: Route, frame: number, poses: Pose[], floor: string}} RouteLine
 * @typedef {{route: string, from_m?: number, to_m?: number}} Stretch
 * @typedef {{id: number, first: Stretch, second: Stretch, declared: boolean}} Junction
 * @typedef {{name: string, max_speed?: number, way_out?: {}, closed?: {until_ms?: number}, along?: Stretch,
 *   around?: {place: string, radius_m: number}, group?: {routes: string[], places: string[]}}} Zone
 * @typedef {{place: string, x_px: number, y_px: number}} Pin
 * @typedef {{picture: string, pins: Pin[]}} FloorPlan
 * @typedef {{name: string, time_zone?: string, loose_places: string[], floors: Floor[],
 *   damaged: {message: string}[]}} SiteSummary
 * @typedef {{origin: Pose, resolution_m: number, picture: string}} Grid
 * @typedef {{grid?: Grid, merged_robots: string[], unmerged_robots: string[], loose_maps: number}} SiteMap
 *
 * @typedef {{name: string, elevation_m: number, map_frame?: number, has_map: boolean, has_floor_plan: boolean}} Floor
 * @typedef {{name: string, has_adapter: boolean, adapter?: string, problem?: string}} Device
 * @typedef {{floor: string, route?: string, along_m: number, frame?: number, line: {x: number, y: number}[]}} Doorway
 * @typedef {Device & {manual: boolean, swing_m: number, out_of_order: boolean, doorways: Doorway[], state: string,
 *   wanted: boolean, avoided: boolean, holders: string[], waiting: string[]}} Door
 * @typedef {{floor: string, label: string, car: string}} Landing
 * @typedef {Device & {sill_m: number, out_of_order: boolean, landings: Landing[], state: string, floor?: string,
 *   report?: {floor?: string, doors: string, full: boolean}, call?: {from: string, to: string, floor: string},
 *   avoided: boolean, holder?: string, waiting: string[]}} Lift
 * @typedef {Device & {floors: string[], on?: boolean}} AlarmInput
 * @typedef {{by: string, at_ms: number, floors: string[]}} Alarm
 *
 * @typedef {{route_id: string, from_m: number, to_m: number}} Span
 * @typedef {{name: string, state: string, battery?: number, place?: string,
 *   position?: {route_id: string, along_m: number}, fix?: {confidence: number, state: string},
 *   mission_id?: number, waiting_for?: string, loop_closed: boolean, drained: boolean, capabilities: string[],
 *   saying?: string, pose?: Pose, frame: number, pose_doubtful: boolean, granted: Span[], planned: Span[],
 *   controlled_by?: string, on_map?: {pose: Pose, state: string}, mapping: boolean, surveying: boolean,
 *   behaviour?: string, zone_m?: number, marker: string, body: string, reckoning?: Reckoning, near?: string,
 *   camera_calibrated?: boolean, floor?: string, door_to_open?: string, taught_m?: number,
 *   marked_doors: string[], vehicle: boolean, outline: {x: number, y: number}[], loaded: boolean,
 *   parcel_of?: number}} Robot
 * @typedef {{field_of_view_rad: number, robot_from_camera: Pose, pitch_rad: number, roll_rad: number,
 *   delay_s: number, lens?: {distortion: number[]}}} Camera
 * @typedef {{landmarks: number, misfit_rad: number, field_of_view_error_rad: number, tilt_error_rad: number,
 *   yaw_error_rad: number, delay_error_s: number}} CalibrationQuality
 * @typedef {{camera?: Camera, calibration?: CalibrationQuality}} OrderAnswer
 * @typedef {{pose?: Pose, floor?: number, height_m?: number, ahead_m?: number}} Reckoning
 *
 * @typedef {import("./words.js").Step} Step
 * @typedef {{take_off_m?: number, hover?: {height_m: number, seconds: number}, cruise_m?: number, land?: {},
 *   survey?: {waypoints: {x: number, y: number}[]}}} Task
 * @typedef {{steps: Step[], robot?: string, request_id?: string, name?: string, priority?: number,
 *   start_ms?: number, within_s?: number, on_failure?: {retries: number, skip?: boolean, give_up?: Step[]}
 * }} MissionRequest
 * @typedef {{from_ms: number, to_ms: number, step: number, doing: string, reason?: string}} Phase
 * @typedef {{recipient: string, code: string}} DeliveryCode
 * @typedef {{id: number, request: MissionRequest, state: string, robot?: string, waiting_for?: string,
 *   failure?: string, progress?: number, submitted_ms: number, started_ms?: number, ended_ms?: number,
 *   steps_done: number, picture_count: number, map_count: number, by?: string,
 *   unseen_arrivals: {place: string, uncertainty_m: number}[], timeline: Phase[], deadline_ms?: number,
 *   setbacks: {step: number, failure: string, retried: boolean}[],
 *   receipts: {step: number, by: string, proof: string, at_ms: number}[], loaded: boolean, gave_up: boolean,
 *   returned: boolean, taker?: string, tries_left?: number, rerun_of?: number, codes: DeliveryCode[]}} Mission
 * @typedef {{name: string, request: MissionRequest, repeat?: string, next_run_ms?: number,
 *   for_visitors: boolean, paused: boolean}} SavedMission
 * @typedef {{place?: string, route?: string, along_m?: number, floor: string, pose?: Pose, frame: number}} Spot
 * @typedef {{id: number, robot?: string, kind: string, message: string, route?: string, along_m?: number,
 *   at_ms: number, severity: string, state: string, mission_id?: number, spot?: Spot, has_pictures: boolean,
 *   acknowledged_by?: string, resolved_by?: string, resolved_ms?: number, remedies: string[]}} Alert
 * @typedef {{name: string, format: string, server: string, to: string[], repeat_s?: number, waiting: number,
 *   filter: {changes: string[], kinds: string[], severity: string, person?: string}, last_delivery_ms?: number,
 *   problem?: string}} Receiver
 *
 * @typedef {{count: number, mean_s?: number, median_s?: number, p90_s?: number, max_s?: number}} Times
 * @typedef {{succeeded: number, failed: number, cancelled: number, returned: number, with_deadline: number,
 *   queue_time: Times, mission_time: Times, delivery_time: Times, lateness: Times}} MissionTotals
 * @typedef {{name: string, succeeded: number, failed: number, waiting_s: number, utilisation?: number,
 *   distance_m: number, charging_s: number, calls_for_help: number, calls_per_km?: number}} RobotTotals
 * @typedef {{since_ms: number, missions: MissionTotals, fleet: RobotTotals}} Slice
 * @typedef {{since_ms: number, until_ms: number, missions: MissionTotals, robots: RobotTotals[], fleet: RobotTotals,
 *   spots: {spot: Spot, waiting_s: number, lost: number}[], unit: string, slices: Slice[]}} Report
 *
 * @typedef {{mission_id: number, change: string, name?: string, robot?: string, place?: string,
 *   failure?: string}} MissionEvent
 * @typedef {{id: number, mission?: MissionEvent, alert?: Alert}} FleetEvent
 * @typedef {{complete: boolean, robots: Robot[], removed_robots: string[], events: FleetEvent[],
 *   site_revision: number, at_ms: number, last_event_id: number, stop?: {by: string, at_ms: number},
 *   doors: Door[], lifts: Lift[], removed_doors: string[], removed_lifts: string[], alarm?: Alarm,
 *   alerts_revision: number, open_alerts: number}} Update
 *
 * @typedef {{name: string, role: string}} Account
 * @typedef {{name: string, role: string, created_ms: number}} Token
 * @typedef {{id: number, at_ms: number, by: string, action: string, detail: string, sentence: string}} Deed
 *
 * @typedef {{robot: Robot, mission?: Mission, own: boolean, available: boolean, door_to_open?: string,
 *   alarm: boolean}} Visit
 * @typedef {{name: string, seconds: number}} Choice
 * @typedef {{destinations: Choice[], tours: Choice[]}} Choices
 */

/**
 * What each call answers, where a page reads that.
 * @typedef {{
 *   "Site/GetSite": SiteSummary,
 *   "Site/ListPlaces": {places: Place[]},
 *   "Site/GetLayout": RouteLine,
 *   "Site/ListZones": {zones: Zone[]},
 *   "Site/ListJunctions": {junctions: Junction[]},
 *   "Site/GetFloorPlan": FloorPlan,
 *   "Site/GetSquareSheet": {pdf: string},
 *   "Maps/GetMap": SiteMap,
 *   "Maps/GetLights": {lights: Light[], floor: string},
 *   "Building/ListDoors": {doors: Door[]},
 *   "Building/ListLifts": {lifts: Lift[]},
 *   "Building/ListAlarmInputs": {inputs: AlarmInput[]},
 *   "Building/MarkDoor": {along_m: number},
 *   "Vehicles/ListVehicles": {vehicles: Vehicle[], problem?: string},
 *   "Imports/ExportLif": {text: string},
 *   "Photos/ListPhotos": {photos: Photo[]},
 *   "Photos/GetPhoto": Photo,
 *   "Site/SaveRoute": Route,
 *   "Teaching/GetLesson": Lesson,
 *   "Teaching/GetHeldBack": {reason: string, seen: string, taught: string},
 *   "Teaching/SpliceRoute": Route,
 *   "Teaching/GetUpkeep": Upkeep,
 *   "Teaching/GetRoutePictures": {pictures: {along_m: number, jpeg: string}[]},
 *   "Robots/ListRobots": {robots: Robot[]},
 *   "Robots/PutRobot": Robot,
 *   "Robots/OrderRobot": OrderAnswer,
 *   "Robots/StopAllRobots": {stopped: string[], unreached: string[]},
 *   "Robots/ReleaseAllRobots": {released: string[], unreached: string[], controlled: string[]},
 *   "Robots/GetRobotPictures": {seen: string, remembered: string},
 *   "Missions/SubmitMission": Mission,
 *   "Missions/GetMission": Mission,
 *   "Missions/RerunMission": Mission,
 *   "Missions/ReturnDelivery": Mission,
 *   "Missions/GetDeliveryCodes": {codes: DeliveryCode[]},
 *   "Missions/ListRecipients": {names: string[]},
 *   "Receivers/ListReceivers": {receivers: Receiver[]},
 *   "Receivers/AddReceiver": {secret?: string},
 *   "Reports/GetReport": Report,
 *   "Missions/ListMissions": {missions: Mission[]},
 *   "Missions/ListSavedMissions": SavedMission,
 *   "Missions/GetMissionPicture": {png: string},
 *   "Missions/GetMissionMap": Grid,
 *   "Alerts/ListAlerts": {alerts: Alert[]},
 *   "Alerts/GetAlertPictures": {seen: string, taught: string},
 *   "Telemetry/Watch": Update,
 *   "Access/ListAccounts": {accounts: Account[]},
 *   "Access/ListTokens": {tokens: Token[]},
 *   "Access/CreateToken": {token: Token, secret: string},
 *   "Access/ListDeeds": {deeds: Deed[]},
 *   "Visitors/GetChoices": Choices,
 * } & Record<`Visitors/${"Get" | "Start" | "Confirm" | "End"}Visit` | "Visitors/StopRobot", Visit>} Answers
 */

/**
 * @template {string} Name
 * @typedef {Name extends keyof Answers ? Answers[Name] : unknown} Answer
 */

export {};
