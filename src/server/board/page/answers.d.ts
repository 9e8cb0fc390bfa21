// The parts of the daemon's answers that the board reads.

export interface Status {
  state: "idle" | "solving";
  time: string;
  clock: "system" | "events";
  timeZone: string | null;
  planVersion: number;
  day: { firstEvent: number; vehicles: number } | null;
  rejections: number;
  leftBehind: number;
  travelEstimated: boolean;
  problems: string[];
  fileWarnings: string[];
  warnings: string[];
  release: string;
}

export interface Order {
  shipment: string;
  displayName?: string;
  date: string | null;
}

export interface Settings {
  tiles: string | null;
  attribution: string;
  mapCredit: string | null;
  hasRoads: boolean;
  readOnly: boolean;
}

export interface Place {
  latitude?: number;
  longitude?: number;
  tags?: string[];
  label?: string;
}

export interface Location {
  latitude: number;
  longitude: number;
}

export interface AddressMatch {
  address: string;
  match: "house" | "street" | "ambiguous" | "none";
  candidates: (Location & { label: string })[];
}

export interface Streets {
  lines: string[][];
  names: [string, [number, number]][];
}

export interface Moment {
  time: string;
  place: Place;
}

export interface TimeWindow {
  windowStart?: string;
  windowEnd?: string;
}

export interface StopView extends TimeWindow {
  shipment: string;
  displayName?: string;
  phone?: string;
  notes?: string;
  kind: string;
  trip: number;
  stop: number;
  state: "done" | "committed" | "free";
  note?: string;
  reason?: string;
  arrivedAt?: string;
  match?: string;
  place: Place;
  eta: string;
  endTime: string;
  windows?: TimeWindow[];
  promisedBy?: string;
  lateSeconds: number;
  load: Record<string, number>;
}

export interface Late {
  vehicle: string;
  shipment: string | null;
  rule: string;
  seconds: number;
  amount?: number;
  loadType?: string;
  done: boolean;
}

export interface RouteView {
  vehicle: string;
  displayName?: string;
  state: string;
  lock?: string;
  loadBy?: string;
  start: Moment | null;
  end: Moment | null;
  position: Moment | null;
  stops: StopView[];
  trips: { trip: number; start: Moment | null; loading: { shipment: string; load: Record<string, number> }[] }[];
  capacity: Record<string, number>;
  breaks: { startTime: string; endTime: string }[];
  meters: number;
  late: Late[];
}

export interface Routes {
  version: number;
  time: string;
  attribution?: string;
  routes: RouteView[];
  unplanned: { shipment: string; displayName?: string; state: string; reason: string; place?: Place }[];
}

export interface Plan {
  response: {
    routes?: { vehicleLabel: string; transitions?: { startTime: string; routePolyline?: { points?: string } }[] }[];
  };
}

export interface Cause {
  event?: number;
  type: string;
  time: string;
  vehicle?: string;
  shipment?: string;
}

export interface Change {
  version: number;
  time: string;
  kind: string;
  shipment?: string;
  vehicle?: string;
  fromVehicle?: string;
  eta?: string;
  seconds?: number;
  cause: Cause;
}

export interface Shipment {
  state: string;
  vehicle: string | null;
  pinnedTo?: string;
  parts?: string[];
  reason?: string;
  reasons?: { vehicle: string; verdict: string; reason: string }[];
  addressMatches?: AddressMatch[];
  history: Cause[];
}

export interface Quote {
  options: { vehicle: string; eta: string; addedCost: number }[];
  reasons?: Shipment["reasons"];
  estimated?: boolean;
}

export interface Receipt {
  results: { status: string; reason?: string; cause?: string; type?: string; label?: string }[];
  warnings?: string[];
  tables?: { sheet: string; lists: string; columns: { heading: string; meaning: string | null }[] }[];
}

export interface Link {
  vehicle: string;
  url: string;
  warning?: string;
  qr: { size: number; path: string };
}

export interface ReportRow {
  vehicle?: string;
  plannedStops: number;
  plannedMeters: number;
  plannedSeconds: number;
  done: number;
  onTime: number;
  late: number;
  failed: number;
  open: number;
  meters: number;
  seconds: number;
}

export interface Report {
  date?: string;
  vehicles: ReportRow[];
  total: ReportRow;
  estimated?: boolean;
}

export interface FileReport {
  file: string;
  time: string;
  applied: number;
  rejected: number;
  errors: string[];
}

export interface Learned {
  etaErrorSeconds: { stated: number; both: number } | null;
  inUse: { pace: boolean; service: boolean };
}
