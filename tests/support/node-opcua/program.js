// Version 2 of the contract as docs/reference/plc.md states it. It shares nothing with the Python code.
// A site is {prefix, machines: {name: [min_kw, max_kw]}, pump: [min_m3h, max_m3h],
// wells: {name: {kind, flow: [min_m3h, max_m3h]}}, factors: {point: to the unit of the table}}.
const MODULUS = 16777213;
const SEQUENCES = 16000000;
const between = (x, low, high) => x >= low && x <= high;
const inTenths = ([low, high]) => [Math.floor(10 * low), Math.ceil(10 * high)];

function steps(x, perUnit) {
  return x * perUnit > -0.5 && x * perUnit < 16000000 ? Math.trunc(x * perUnit + 0.5) : 16000000;
}

function fold(total, number) {
  for (let i = 0; i < 3; i++) total = Math.imul(total, 83) % MODULUS; // wraps as a DINT would
  return (total + (number % MODULUS)) % MODULUS;
}

class Program {
  constructor(site, nodes) {
    Object.assign(this, { site, nodes, inForce: null, started: false, lastBeat: 0, lapses: {} });
    // `running` stops the scans, `refusal` is a reason of the program's own, `ahead_h` turns its clock.
    this.controls = { running: true, refusal: 0, ahead_h: 0, watchdog_s: 600 };
    const wells = Object.keys(site.wells);
    this.names = [
      ...Object.keys(site.machines).flatMap((name) => [`${name}_on`, `${name}_kw`]),
      ...["heat_flow_m3h", "cold_flow_m3h"],
      ...wells.flatMap((name) => [`${name}_limit_m3`, `${name}_share_m3`, `${name}_lapse_h`]),
      ...wells.filter((name) => this.header(name).length > 1).map((name) => `${name}_well_m3h`),
    ].sort();
  }

  header(well) {
    const { wells } = this.site;
    return Object.keys(wells).filter((name) => wells[name].kind === wells[well].kind);
  }

  get(name) {
    return Number(this.nodes.get(`s=${this.site.prefix}${name}`).value);
  }

  put(name, value) {
    const node = this.nodes.get(`s=${this.site.prefix}${name}`);
    if (node.writable) throw new Error(`the PLC may not write ${name}`);
    node.value = node.type === "Float" ? Math.fround(value) : value;
  }

  scan() {
    if (!this.controls.running) return void (this.started = false);
    const now = Date.now() / 1000;
    if (!this.started) this.put("owner", 0);
    this.judge(now);
    this.started = true;
    const beat = this.get("heartbeat");
    if (beat !== this.lastBeat) {
      this.lastBeat = beat;
      if (Math.trunc(beat / 4) === this.get("owner")) this.aliveAt = now;
      else if (Math.trunc(beat / 4) === -this.get("owner")) this.put("owner", 0);
    }
    const silent = now - this.aliveAt > this.controls.watchdog_s;
    if (silent || !this.get("enable") || this.get("operator_override")) this.put("owner", 0);
    if (!this.get("owner")) this.inForce = null;
    this.lapse(now / 3600 + this.controls.ahead_h);
  }

  judge(now) {
    const [who, sequence] = [this.get("commit_owner"), this.get("commit_sequence")];
    const judged = this.get("refused_sequence") || this.get("accepted_sequence");
    const newer = !judged || between((sequence - judged + SEQUENCES) % SEQUENCES, 1, 7999999);
    if (!between(sequence, 1, SEQUENCES) || !newer) return;
    const staged = {};
    for (const name of this.names) {
      const value = this.get(name) * (this.site.factors[name] ?? 1);
      staged[name] = steps(value, /_(kw|m3h|h)$/.test(name) ? 10 : 1);
    }
    if (this.get("commit_checksum") !== [who, sequence, ...Object.values(staged)].reduce(fold, 0) + 1) return;
    const refusal = this.refusal(who, staged);
    this.put("refusal", refusal);
    this.put("refused_sequence", refusal ? sequence : 0);
    if (refusal) return;
    Object.assign(this, { inForce: staged, aliveAt: now });
    this.put("owner", who);
    this.put("accepted_sequence", sequence);
    for (const well in this.site.wells) {
      this.put(`${well}_limit_kept_m3`, staged[`${well}_limit_m3`]);
      const hours = staged[`${well}_lapse_h`] / 10;
      this.lapses[well] = hours && [now / 3600 + this.controls.ahead_h + hours, staged[`${well}_share_m3`]];
    }
  }

  refusal(who, staged) {
    if (!this.started) return 5;
    if (!this.get("enable")) return 1;
    if (this.get("operator_override")) return 2;
    if (!between(who, 1, 4194303) || ![0, who].includes(this.get("owner"))) return 3;
    return this.withinLimits(staged) ? this.controls.refusal : 4;
  }

  withinLimits(staged) {
    const { machines, pump, wells } = this.site;
    const flow = staged.heat_flow_m3h + staged.cold_flow_m3h;
    const machineFits = ([name, range]) =>
      staged[`${name}_on`] === 1
        ? between(staged[`${name}_kw`], ...inTenths(range))
        : staged[`${name}_on`] === 0 && staged[`${name}_kw`] === 0;
    const wellFits = ([name, well]) => {
      const [header, part] = [this.header(name), staged[`${name}_well_m3h`]];
      const off = Math.abs(header.reduce((sum, each) => sum + staged[`${each}_well_m3h`], -flow));
      const adds = off <= 0.05 * 10 * pump[1] + header.length;
      return (
        Math.max(staged[`${name}_limit_m3`], staged[`${name}_share_m3`]) <= 10000000 &&
        staged[`${name}_lapse_h`] <= 100000 &&
        (header.length === 1 || (adds && (part === 0 || between(part, ...inTenths(well.flow)))))
      );
    };
    return (
      !(staged.heat_flow_m3h && staged.cold_flow_m3h) &&
      (flow === 0 || between(flow, ...inTenths(pump))) &&
      Object.entries(machines).every(machineFits) &&
      Object.entries(wells).every(wellFits)
    );
  }

  lapse(nowH) {
    for (const [well, lapse] of Object.entries(this.lapses)) {
      this.put(`${well}_lapse_left_h`, lapse ? Math.max(lapse[0] - nowH, 0) : 0);
      if (lapse && lapse[0] <= nowH) this.put(`${well}_limit_kept_m3`, lapse[1]);
    }
  }
}

module.exports = { Program };
