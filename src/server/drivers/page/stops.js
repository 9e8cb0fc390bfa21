// The day as the driver has made it: the daemon's route, with the taps that it does not show yet laid over it.

/** @import { Tap, Today, Visit } from "./answers.d.ts" */

/** @typedef {Visit & {outcome: "open" | "done" | "failed"}} Work */
/** @typedef {Work[]} Stop The visits that are made at one place without driving on. */
/** @typedef {{open: Stop[], over: Stop[], hasLeft: boolean, isFinished: boolean}} Progress */

/** @param {Today} today @param {Tap[]} taps @returns {Progress} */
export function progress(today, taps) {
  const works = today.route.stops.map((visit) => /** @type {Work} */ ({ ...visit, outcome: outcome(visit) }));
  let [hasLeft, isFinished] = [today.hasLeft, today.route.state === "finished"];
  for (const tap of taps.filter((own) => own.state !== "shown" && own.day === today.day && !own.refusal)) {
    const undone = tap.action.type === "undo" && tap.action.tap;
    const { action } = taps.find((own) => own.id === undone) ?? tap;
    if (action.type === "depart") hasLeft = !undone;
    if (action.type === "finish") isFinished = !undone;
    for (const { proof } of "visits" in action ? action.visits : []) {
      const work = works.findLast((own) => own.proof === proof);
      if (work) work.outcome = undone ? "open" : action.type === "done" ? "done" : "failed";
    }
  }
  const open = grouped(works.filter((work) => work.outcome === "open"));
  const over = grouped(works.filter((work) => work.outcome !== "open"));
  return { open, over, hasLeft: hasLeft || over.length > 0, isFinished };
}

/** @param {Visit} visit */
function outcome({ state, note }) {
  if (state !== "done" || note === "started") return "open";
  return note === "failed" ? "failed" : "done";
}

/** @param {Work[]} works */
function grouped(works) {
  /** @type {Stop[]} */
  const stops = [];
  for (const work of works) {
    const last = stops.at(-1);
    if (last?.[0].stop === work.stop && isAtDepot(last) === isAtDepot([work])) last.push(work);
    else stops.push([work]);
  }
  return stops;
}

/** @param {Visit[]} stop */
export function isAtDepot(stop) {
  return stop[0].note === "depot";
}

/** The taps that Undo can still take back. @param {Tap[]} taps */
export function undoable(taps) {
  const undone = taps.map(({ action, refusal }) => action.type === "undo" && !refusal && action.tap);
  // A refused tap on several orders may have applied to some of them.
  const hasEffect = (/** @type {Tap} */ { action, refusal, time }) =>
    !refusal || (time && "visits" in action && action.visits.length > 1);
  return taps.filter((tap) => tap.action.type !== "undo" && hasEffect(tap) && !undone.includes(tap.id));
}
