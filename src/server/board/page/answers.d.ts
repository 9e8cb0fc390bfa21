// The parts of the daemon's answers that the board reads.

export interface Status {
  state: "idle" | "solving";
  time: string;
  clock: "system" | "events";
  timeZone: string | null;
  planVersion: number;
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
  hasRoads: boolean;
  readOnly: boolean;
}

export interface Place {
  latitude?: number;
  longitude?: number;
  tags?: string[];
  label?: string;
}

export interface Moment {
  time: string;
  place: Place;
}

export interface StopView {
  shipment: string;
  displayName?: string;
  phone?: string;
  notes?: string;
  kind: string;
  state: "done" | "committed" | "free";
  note?: string;
  place: Place;
  eta: string;
  endTime: string;
  windowStart?: string;
  windowEnd?: string;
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
  start: Moment | null;
  end: Moment | null;
  position: Moment | null;
  stops: StopView[];
  breaks: { startTime: string; endTime: string }[];
  meters: number;
  late: Late[];
}

export interface Routes {
  version: number;
  time: string;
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
  reason?: string;
  reasons?: { vehicle: string; verdict: string; reason: string }[];
  history: Cause[];
}

export interface Rejection {
  file: string;
  time: string;
  line: number | null;
  field: string;
  cause: string;
  applied: number;
  rejected: number;
}
