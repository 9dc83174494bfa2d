// The controls that move the rig: each setpoint beside what is measured.

import { command } from "./api.js";
import { button, card, field, form, format, h, select, toast } from "./dom.js";
import { live } from "./live.js";

// `units` gives each unit's size in the service's own unit.
function setpoint(title, units, channel, asked, send) {
  const input = h("input.grow", { inputmode: "decimal", required: true, "aria-label": title, autocomplete: "off" });
  const remembered = `unit ${live.rig.name} ${title}`;
  const unit = select(Object.keys(units), { "aria-label": `${title} unit`, onchange: () => ((localStorage[remembered] = unit.value), (input.value = "")) });
  if (localStorage[remembered] in units) unit.value = localStorage[remembered];
  const [wanted, actual] = [h("b"), h("b")];
  const node = form(
    ".setpoint",
    () => command("setpoints", send(`${input.value.trim().replace(",", ".")} ${unit.value}`)),
    h("div.row", h("b", title), h("span.live", h("small", "asked "), wanted, h("small", " actual "), actual)),
    h("div.row", input, unit, h("button.primary", { "aria-label": `Set ${title.toLowerCase()}` }, "Set")),
  );
  const update = (status) => {
    const { value, stale } = status.channels[channel];
    const shown = (amount) => Math.abs(amount / units[unit.value]).toFixed(unit.value === "kg/s" ? 4 : 2);
    wanted.textContent = shown(asked(status.setpoints));
    actual.textContent = stale ? "STALE" : shown(value);
    actual.classList.toggle("stale", stale);
  };
  return [node, update];
}

function switchOutput(name, { channel, coil }) {
  const state = h("span.live");
  const turn = (on) => () => command("setpoints", { outputs: { [name]: on } });
  const update = (status) => {
    const { value, stale } = status.channels[channel];
    state.textContent = `asked ${status.setpoints.outputs[name] ? "on" : "off"}, actual ${stale ? "STALE" : (value >> coil) & 1 ? "on" : "off"}`;
  };
  return [h("div.row", h("div.grow", h("b", name), h("br"), state), button("On", turn("on")), button("Off", turn("off"))), update];
}

export function setpointsCard(rig) {
  const flows = { "kg/s": 1, "kg/h": 1 / 3600 };
  const velocity = { "m/s": rig.line.air_kg_per_m };
  const parts = [
    rig.air && setpoint("Air", rig.mode === "steady" ? { "kg/h": flows["kg/h"], ...flows } : { ...velocity, ...flows }, rig.roles.air, (s) => s.air_kg_s, (air) => ({ air })),
    rig.feeder && setpoint("Valve speed", { Hz: 1, rpm: 1 / rig.feeder.rpm_per_hz }, rig.roles.feeder, (s) => s.feeder_hz, (feeder) => ({ feeder })),
    ...Object.entries(rig.outputs).map(([name, output]) =>
      output.coil == null
        ? setpoint(name, { kPa: 1, bar: 100, psi: 6.894757 }, output.channel, (s) => s.outputs[name], (value) => ({ outputs: { [name]: value } }))
        : switchOutput(name, output),
    ),
    rig.mode !== "steady" && loading(rig),
  ].filter(Boolean);
  const done = (name, said) => async () => {
    const result = await command(name);
    if (result) toast(said(result));
  };
  const zeroAndTare = h(
    "div.row",
    rig.zeroed.length > 0 && button("Zero pressures", done("zero", () => "The pressure sensors are zeroed."), "grow"),
    rig.roles.mass && button("Tare", done("tare", (result) => `Tared ${result.mass_kg.toFixed(2)} kg.`), "grow"),
  );
  return [card("", parts.map(([node]) => node), zeroAndTare), (status) => parts.forEach(([, update]) => update(status))];
}

function loading(rig) {
  const names = Object.entries(rig.materials).map(([name, allowed]) => [name, allowed || !rig.feeder ? name : `${name} (not for the valve)`]);
  const material = select(names, { onchange: () => command("setpoints", { material: material.value }).then(() => material.blur()) });
  const batch = h("input", { inputmode: "decimal", onchange: () => command("setpoints", { batch_mass: batch.value.replace(",", ".") }).then(() => batch.blur()) });
  const update = (status) => {
    if (document.activeElement !== material) material.value = status.material ?? "";
    if (document.activeElement !== batch) batch.value = status.batch_mass_kg ? format(status.batch_mass_kg) : "";
  };
  return [h("div.row", field("Material", material), rig.mode === "batch" && field("Batch, kg", batch)), update];
}
