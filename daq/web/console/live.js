// The state of the running rig, kept up to date for whichever page is showing.

import { attempt, get, stream } from "./api.js";

const KEPT_S = 300;

export const live = { rig: null, role: "viewer", status: null, series: null, samples: {}, online: false };
const listeners = new Set();
let seriesKey = null;

export function watch(listener) {
  listeners.add(listener);
  if (live.status) listener();
  return () => listeners.delete(listener);
}

const tell = () => live.status && listeners.forEach((listener) => listener());

export async function connect() {
  const about = await get("about");
  Object.assign(live, { rig: about.rig, role: about.role });
  if (!about.rig) return;
  const onLost = () => {
    live.online = false;
    tell();
  };
  stream((frame, first) => (frame.status.run === about.run ? take(frame, first) : location.reload()), onLost);
}

function take({ status, samples }, first) {
  Object.assign(live, { status, online: true, samples: first ? {} : live.samples });
  for (const [name, buckets] of Object.entries(samples)) {
    live.samples[name] = (live.samples[name] ?? []).filter(([t]) => t > status.t_s - KEPT_S).concat(buckets);
  }
  const key = JSON.stringify([status.results_version, status.matrix?.outcomes]);
  if (key !== seriesKey || first) {
    seriesKey = key;
    attempt(get("series")).then((series) => {
      if (series && key === seriesKey) live.series = series;
      tell();
    });
  }
  tell();
}

export const mayOperate = () => live.online && live.role === "operator";
