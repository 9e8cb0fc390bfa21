// What the page reads from the daemon, sends to it, and keeps on the phone.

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

export interface TimeWindow {
  windowStart?: string;
  windowEnd?: string;
}

export interface Visit extends TimeWindow {
  shipment: string;
  kind: string;
  proof: string;
  displayName?: string;
  phone?: string;
  notes?: string;
  stop: number;
  trip: number;
  state: string;
  note?: string;
  reason?: string;
  match?: string;
  place: Place;
  eta: string;
  windows?: TimeWindow[];
  lateSeconds: number;
}

export interface Trip {
  trip: number;
  loading: { shipment: string; load: Record<string, number> }[];
}

export interface Today {
  day: number;
  date: string;
  timeZone: string | null;
  hasLeft: boolean;
  takesPositions: boolean;
  attribution: string | null;
  route: {
    vehicle: string;
    displayName?: string;
    state: string;
    start: Moment | null;
    end: Moment | null;
    stops: Visit[];
    trips: Trip[];
    breaks: { startTime: string; endTime: string; state: string }[];
  };
}

export type Named = Pick<Visit, "shipment" | "kind" | "proof">;

export type Action =
  | { type: "depart" | "finish" }
  | { type: "done"; visits: Named[] }
  | { type: "fail"; visits: Named[]; reason: string }
  | { type: "break" | "delay"; seconds: number }
  | { type: "position"; latitude: number; longitude: number }
  | { type: "undo"; tap: string };

export interface Tap {
  id: string;
  day: number;
  /** By the phone's clock. */
  madeMs: number;
  action: Action;
  text: string;
  /** `sent` until a route has been read that includes it. */
  state: "waiting" | "sent" | "shown";
  /** As the daemon has given it. */
  time?: string;
  refusal?: string;
  isRefusalRead?: boolean;
}

export interface Saved {
  savedMs: number;
  today?: Today;
  /** The `ETag` of `today`. */
  tag?: string;
  /** The visits as the driver last acknowledged them. */
  seen?: Visit[];
  taps: Tap[];
  breakBeganMs?: number;
  sharesPosition?: boolean;
}
