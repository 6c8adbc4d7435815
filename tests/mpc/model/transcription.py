"""The model hour by hour in cvxpy, with hard limits and none of the product's algebra.

Logic is spelled out as "not this combination", however many rows that takes.
"""

import cvxpy as cp
import numpy as np

C_W = 4.183 / 3.6
HEAT, COLD = 0, 1


def optimum(problem):
    sites = {site.name: _Site(site, problem.blocks) for site in problem.sites}
    cost = sum(site.cost for site in sites.values())
    rules = [rule for site in sites.values() for rule in site.rules]
    squares = cp.hstack([square for site in sites.values() for square in site.squares])
    for pair in problem.pairs:
        rules += _separation(pair, problem.blocks, sites)
        if any((other.warm, other.cold) == (pair.cold, pair.warm) for other in problem.pairs):
            cost += _room_to_turn(pair, problem.pairs, sites)
    whole = cp.Problem(cp.Minimize(cost + cp.sum_squares(squares)), rules)
    whole.solve(solver=cp.SCIP, scip_params={"limits/gap": 0})
    return whole.value


def _separation(pair, blocks, sites):
    k_h, k_c = (sites[name].model.wells[number].spread_m2_m3 for name, number in pair.ends)
    v_h, v_c = (sites[name].volumes[number] for name, number in pair.ends)
    for block, hours in enumerate(blocks.hours):
        end, theta = sum(blocks.hours[: block + 1]), pair.theta[block]
        span = slice(end if hours == 1 else end - hours, end + 1)
        yield (
            k_h * v_h[span] / theta + k_c * v_c[span] / (1 - theta)
            <= pair.distance_m**2 - pair.margin_m2[block]
        )


def _room_to_turn(pair, pairs, sites):
    """Each well is to hold a share of its site's water, in proportion to its room."""
    spreads, held = [], 0
    for side, (name, number) in enumerate(pair.ends):
        wells, rooms = sites[name].model.wells, {}
        for other in (n for n, well in enumerate(wells) if well.side == side):
            distances = [each.distance_m for each in pairs if (name, other) in each.ends]
            if not distances:
                return 0
            rooms[other] = min(distances) ** 2 / wells[other].spread_m2_m3
        spreads.append(wells[number].spread_m2_m3 * rooms[number] / sum(rooms.values()))
        held += spreads[-1] * sum(sites[name].volumes)[-1]
    room = 0.9 * pair.distance_m**2 / (1 + pair.error[0] / 2)
    return 2 * cp.pos(held - room) / min(spreads)


def _rating(machine, outdoor_c):
    """The most that it gives in each hour, and its output per unit of gas or electricity."""
    if machine.kind != "air_heat_pump":
        return machine.max_kw + 0 * outdoor_c, machine.efficiency + 0 * outdoor_c
    shares = [min(max(1 + 0.025 * (air_c - 7), 0.3), 1.5) for air_c in outdoor_c]
    max_kw = np.array([machine.max_kw * min(share, 1) for share in shares])
    max_kw[(outdoor_c < machine.min_outdoor_c) | (max_kw < machine.min_kw)] = 0
    return max_kw, np.array([max(machine.efficiency * share, 1) for share in shares])


class _Site:
    def __init__(self, site, blocks):
        self.model, self.state, self.outlook = site.model, site.state, site.outlook
        self.blocks, self.horizon, self.hourly = blocks, sum(blocks.hours), blocks.hours.count(1)
        self.hold = np.repeat(np.eye(len(blocks.hours)), blocks.hours, axis=0)
        self.cost, self.squares, self.rules, self.volumes = 0, [], [], []
        nothing = cp.Constant(np.zeros(self.horizon))
        self.supply, self.electricity, self.heat_pumps_take = [nothing, nothing], nothing, nothing
        for machine, now in zip(self.model.machines, self.state.machines, strict=True):
            self.machine(machine, now)
        if self.model.field:
            self.field(self.model.field)
        if self.model.recovery:
            self.recovery(self.model.recovery)
        for side in (HEAT, COLD):
            self.tank(side)
        if self.model.connection:
            self.connection(self.outlook.power)
        self.cost += (self.hold @ self.outlook.electricity_eur_kwh) @ self.electricity

    def held(self):
        return self.hold @ cp.Variable(len(self.blocks.hours), nonneg=True)

    def switch(self, values, low, high):
        on = cp.Variable(self.hourly, boolean=True)
        hourly = values[: self.hourly]
        self.rules += [hourly >= low * on, hourly <= cp.multiply(high, on)]
        return on

    def runs(self, on, was_on, limits):
        """Starts cost money and last their time. Returns the change in each hour."""
        change = cp.diff(cp.hstack([np.array([float(was_on)]), on]))
        self.cost += limits.start_eur * cp.sum(cp.pos(change))
        for hour in range(self.hourly):
            self.rules.append(on[hour : hour + max(limits.min_on_h, 1)] >= change[hour])
        return change

    def rests(self, on, change, hours):
        for hour in range(self.hourly if hours else 0):
            self.rules.append(on[hour : hour + hours] <= 1 + change[hour])

    def fix(self, on, value, hours):
        if hours > 0:
            self.rules.append(on[:hours] == value)

    def machine(self, machine, now):
        outdoor_c = self.hold @ (self.outlook.outdoor_c or np.zeros(len(self.blocks.hours)))
        (max_kw, efficiency), output = _rating(machine, outdoor_c), self.held()
        on = self.switch(output, machine.min_kw, max_kw[: self.hourly])
        can_run = (max_kw[: self.hourly] > 0) & now.available
        self.rules += [output <= max_kw, on <= 1.0 * can_run]
        self.rests(on, self.runs(on, now.on, machine), machine.min_off_h)
        if not now.on:
            self.fix(on, 0, machine.min_off_h - now.hours)
        elif not (machine.kind == "heat_pump" and self.outlook.may_stop_pump):
            self.fix(on, 1, min(machine.min_on_h - now.hours, [*can_run, False].index(False)))
        used = cp.multiply(1 / efficiency, output)
        if machine.kind == "boiler":
            self.cost += self.outlook.gas_eur_kwh * cp.sum(used)
        else:
            self.electricity += used
        if machine.kind == "heat_pump":
            self.heat_pumps_take += output - used
        self.supply[COLD if machine.kind == "chiller" else HEAT] += output
        self.squares.append(np.sqrt(machine.weight) * output)

    def field(self, field):
        wells = [self.well(field, number) for number in range(len(field.wells))]

        def total(side, key):
            return sum(each[key] for each in wells if each["side"] == side)

        flows = [total(side, "stored") + total(side, "ambient") for side in (HEAT, COLD)]
        for side, load in enumerate(self.outlook.loads):
            cap, ambient_cap = self.hold @ load.flow_cap_m3h, self.hold @ load.ambient_cap_m3h
            ambient_as_stored = cap / np.maximum(ambient_cap, 1e-9)
            self.rules += [
                flows[side] == total(1 - side, "injected"),
                total(side, "stored") + cp.multiply(ambient_as_stored, total(side, "ambient"))
                <= cap,
            ]
        self.pump(field.pump, flows)
        self.heat_pumps(field, total(HEAT, "ground"))
        self.supply[COLD] += total(COLD, "ground")
        for budget in self.outlook.budgets:
            balance = total(COLD, "ground") - total(HEAT, "ground")
            added = balance if budget.kind == "balance" else sum(flows)
            self.rules.append(cp.cumsum(added)[np.cumsum(self.blocks.hours) - 1] <= budget.room)

    def well(self, field, number):
        well, now = field.wells[number], self.state.wells[number]
        sign = 1 if well.side == HEAT else -1
        alpha_own = C_W * sign * (now.temperature_c - field.ambient_c)
        alpha_other = C_W * sign * (field.ambient_c - field.injection_c[1 - well.side])
        alpha_in = C_W * sign * (field.injection_c[well.side] - field.ambient_c)
        stored, ambient, injected = self.held(), self.held(), self.held()
        v, s = cp.Variable(self.horizon + 1), cp.Variable(self.horizon + 1)
        passed = stored + ambient + injected
        if well.min_m3h or not now.available:
            self.switch(passed, well.min_m3h, field.pump.max_m3h * now.available)
        self.rules += [
            passed <= well.max_m3h,
            injected[0] <= self.outlook.waters[number].intake_m3h,
            v[0] == now.volume_m3,
            v[1:] == well.volume_retention * v[:-1] - stored + injected,
            s[0] == alpha_own * now.volume_m3,
            s[1:] == well.energy_retention * s[:-1] - alpha_own * stored + alpha_in * injected,
            v >= 0,
            s >= 0,
        ]
        if now.volume_m3 > field.pump.max_m3h * self.horizon * 1.1:
            self.rules.append(ambient == 0)
        self.cost -= field.stored_eur_kwh * s[-1]
        self.volumes.append(v)
        ground = (alpha_own + alpha_other) * stored + alpha_other * ambient
        flows = {"stored": stored, "ambient": ambient, "injected": injected}
        return {"side": well.side, "ground": ground, **flows}

    def pump(self, pump, flows):
        now = self.state.pump
        on = [self.switch(flow, pump.min_m3h, pump.max_m3h * now.available) for flow in flows]
        self.rules += [sum(on) <= 1, sum(flows) <= pump.max_m3h]
        self.electricity += pump.electricity_kwh_m3 * sum(flows)
        self.squares += [np.sqrt(pump.weight) * flow for flow in flows]
        for side in (HEAT, COLD):
            was_on = now.on and now.side == side
            self.rests(sum(on), self.runs(on[side], was_on, pump), pump.min_off_h)
            if was_on and now.available and not self.outlook.may_stop_pump:
                self.fix(on[side], 1, pump.min_on_h - now.hours)
        if not now.on:
            self.fix(sum(on), 0, pump.min_off_h - now.hours)
        if pump.reversal_eur or pump.reversals_per_day:
            self.reversals(pump, on)

    def reversals(self, pump, on):
        """An hour reverses if an earlier one pumped the other way, and none did in between."""
        now, turns = self.state.pump, cp.Variable(self.hourly, nonneg=True)
        for hour in range(self.hourly):
            for side in (HEAT, COLD):
                earlier = {then: on[1 - side][then] for then in range(hour)}
                earlier[-1] = float(now.side == 1 - side)
                for then, other_way in earlier.items():
                    between = sum(on[HEAT][n] + on[COLD][n] for n in range(then + 1, hour))
                    self.rules.append(turns[hour] >= on[side][hour] + other_way - between - 1)
            if pump.reversals_per_day:
                past = sum(ago + hour <= 23 for ago in now.reversed_h_ago)
                planned = cp.sum(turns[max(hour - 23, 0) : hour + 1])
                self.rules.append(past + planned <= max(pump.reversals_per_day, past))
        self.cost += pump.reversal_eur * cp.sum(turns)

    def heat_pumps(self, field, ground):
        if field.cooler:
            cooled = self.held()
            self.rules += [cooled <= self.hold @ self.outlook.cooler_cap_kw, cooled <= ground]
            self.electricity += field.cooler.fan_kwh_kwh * cooled
            ground = ground - cooled
        if any(machine.kind == "heat_pump" for machine in self.model.machines):
            self.rules.append(self.heat_pumps_take == ground)
        else:
            self.supply[HEAT] += ground * field.cop / (field.cop - 1)
            self.electricity += ground / (field.cop - 1)

    def recovery(self, recovery):
        cold = self.held()
        work = cold / (recovery.cop - 1)
        self.rules.append(cold <= self.hold @ self.outlook.recovery_cap_kw)
        self.supply = [self.supply[HEAT] + cold + work, self.supply[COLD] + cold]
        self.electricity += work

    def tank(self, side):
        tank, imports = self.model.circuits[side].tank, self.model.circuits[side].imports
        load, imported, x = self.outlook.loads[side], self.held(), cp.Variable(self.horizon + 1)
        supply = self.supply[side] + imported
        self.rules += [
            x[0] == self.state.tanks_kwh[side],
            x[1:] == tank.retention * (x[:-1] + supply) - self.hold @ load.demand_kw,
            x[1:] >= self.hold @ load.floor_kwh,
            x[1:] <= self.hold @ load.ceiling_kwh,
            imported <= imports.max_kw,
            imported[: self.hourly] >= imports.min_kw,
        ]
        self.cost += imports.price_eur_kwh * cp.sum(imported)
        if self.outlook.reserves:
            reserve = self.outlook.reserves[side]
            below = cp.pos(np.array(reserve.level_kwh) - x[1 : self.hourly + 1])
            self.cost += np.array(reserve.price_eur_kwh) @ below
        self.squares += [np.sqrt(tank.weight) * x[1:], np.sqrt(imports.weight) * imported]

    def connection(self, power):
        self.rules.append(self.electricity <= self.hold @ power.room_kw)
        highest = cp.multiply(self.hold @ power.crest, self.electricity)
        highest += self.hold @ power.other_kw
        for month in set(power.month):
            paid, rise = power.peak_kw if month == 0 else 0, cp.Variable(nonneg=True)
            within = np.flatnonzero(self.hold @ power.month == month)
            self.rules.append(highest[within] <= paid + rise)
            self.cost += self.model.connection.peak_eur_kw * power.month_share[month] * rise
