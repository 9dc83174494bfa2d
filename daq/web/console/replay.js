// A stored run, played back. This page only reads.

import { attempt, get, query, runPath } from "./api.js";
import { button, card, clock, fill, h, select } from "./dom.js";
import { rigDrawing } from "./drawing.js";
import { fitTiles, trialTable, trialTiles } from "./results.js";
import { drawStrips, numbered, stripRows } from "./strips.js";

const [SHOWN_S, FRAME_MS] = [120, 250];

export async function replayPage(root, leaving, id) {
  const { run, rig, zeroed, trials: all } = await get(runPath(id));
  const path = runPath(run.id);
  let [t_s, playing, drawn_s] = [run.start_s, true, null];
  const [drawing, updateDrawing] = rigDrawing(rig);
  const [tiles, plot, trials, time] = [h("div.tiles"), h("div"), h("div.scroll", { id: "trials" }), h("b", { id: "replay-time" })];
  const speed = select([1, 2, 5, 10, 50, 200].map((times) => [times, `${times} ×`]), { "aria-label": "Speed" });
  const seek = h("input.grow", { type: "range", min: run.start_s, max: run.end_s, step: "any", "aria-label": "Position", oninput: () => (t_s = seek.valueAsNumber) });
  const play = button("Pause", () => {
    playing = !playing;
    if (playing && t_s >= run.end_s) t_s = run.start_s;
  });
  root.append(
    h("div.banner.replay", h("div", h("b", "REPLAY"), ` of run ${run.id}. These values are recorded, and nothing on this page can move the rig.`), h("a.button", { href: `#/run/${encodeURIComponent(run.id)}`, style: "color: #1c2530" }, "Back")),
    card("", h("div.row", play, speed, seek, time)),
    tiles,
    drawing,
    card("", plot),
    card("Trials", trials),
  );

  async function draw(now_s) {
    const from = Math.max(run.start_s, now_s - SHOWN_S);
    const channel = stripRows(rig).flatMap((row) => row.channels);
    const [frame, view] = await Promise.all([get(`${path}/frame${query({ t_s: now_s })}`), get(`${path}/view${query({ channel, start_s: from, end_s: now_s, points: 1200 })}`)]);
    if (leaving.aborted) return;
    updateDrawing(Object.fromEntries(Object.entries(frame.values).map(([name, value]) => [name, { value }])));
    fill(tiles, frame.trials, () => [trialTiles(rig, frame.trials.at(-1), false), fitTiles(frame)]);
    fill(trials, frame.trials, () => trialTable(frame.trials));
    const soFar = (trial) => (trial.end_s <= now_s ? trial : { ...trial, end_s: now_s, steady: null, peaks: trial.peaks.filter((peak) => peak.t_s <= now_s) });
    const begun = numbered(all.filter((trial) => trial.start_s <= now_s).map(soFar));
    await drawStrips(plot, { rig, traces: view.channels, trials: begun, zeroed, range: [from, from + SHOWN_S] });
  }

  for (let then = performance.now(); !leaving.aborted; ) {
    const now = performance.now();
    if (playing) t_s = Math.min(run.end_s, t_s + (speed.value * (now - then)) / 1000);
    then = now;
    playing &&= t_s < run.end_s;
    play.textContent = playing ? "Pause" : "Play";
    seek.value = t_s;
    time.textContent = `${clock(t_s - run.start_s)} of ${clock(run.duration_s)}`;
    if (t_s !== drawn_s && (await attempt(draw((drawn_s = t_s)))) === null) playing = false;
    await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
  }
}
