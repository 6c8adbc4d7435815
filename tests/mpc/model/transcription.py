"""The model hour by hour in cvxpy, with hard limits and none of the product's algebra."""

import cvxpy as cp
import numpy as np

C_W = 4.183 / 3.6


def optimum(problem):
    cost, constraints, volumes = 0, [], {}
    for site in problem.sites:
        site_cost, volumes[site.name] = _site(site, problem.blocks, constraints)
        cost += site_cost
    wells = {site.name: site.model.doublet.wells for site in problem.sites}
    for pair in problem.pairs:
        k_h, k_c = wells[pair.warm][0].spread_m2_m3, wells[pair.cold][1].spread_m2_m3
        for block, hours in enumerate(problem.blocks.hours):
            end = sum(problem.blocks.hours[: block + 1])
            span = slice(end if hours == 1 else end - hours, end + 1)
            v_h, v_c, theta = volumes[pair.warm][0], volumes[pair.cold][1], pair.theta[block]
            constraints.append(
                k_h * v_h[span] / theta + k_c * v_c[span] / (1 - theta)
                <= pair.distance_m**2 - pair.margin_m2[block]
            )
        if any((other.warm, other.cold) == (pair.cold, pair.warm) for other in problem.pairs):
            held = k_h * sum(volumes[pair.warm])[-1] + k_c * sum(volumes[pair.cold])[-1]
            room = 0.9 * pair.distance_m**2 / (1 + pair.error[0] / 2)
            cost += 2 * cp.pos(held - room) / min(k_h, k_c)
    whole = cp.Problem(cp.Minimize(cost), constraints)
    whole.solve(solver=cp.SCIP, scip_params={"limits/gap": 0})
    return whole.value


def _site(site, blocks, constraints):
    horizon, hourly, doublet = sum(blocks.hours), blocks.hours.count(1), site.model.doublet
    hold = np.repeat(np.eye(len(blocks.hours)), blocks.hours, axis=0)

    def held():
        return hold @ cp.Variable(len(blocks.hours), nonneg=True)

    electricity = hold @ site.outlook.electricity_eur_kwh
    stored, ambient = [held(), held()], [held(), held()]
    flow = [stored[0] + ambient[0], stored[1] + ambient[1]]
    pumping = cp.Variable((2, hourly), boolean=True)
    constraints += [pumping[0] + pumping[1] <= 1, flow[0] + flow[1] <= doublet.max_m3h]
    cost, volumes = 0, []
    for side, sign in ((0, 1), (1, -1)):
        circuit, now, load = (
            site.model.circuits[side],
            site.state.circuits[side],
            site.outlook.loads[side],
        )
        machine, well, water = circuit.machine, doublet.wells[side], site.state.wells[side]
        output, imported = held(), held()
        x, v, s = cp.Variable(horizon + 1), cp.Variable(horizon + 1), cp.Variable(horizon + 1)
        on, start_up = cp.Variable(hourly, boolean=True), cp.Variable(hourly)
        history = cp.hstack([np.array([float(now.machine_on)]), on])

        alpha_own = C_W * sign * (water.temperature_c - doublet.ambient_c)
        alpha_other = C_W * sign * (doublet.ambient_c - doublet.wells[1 - side].injection_c)
        alpha_in = C_W * sign * (well.injection_c - doublet.ambient_c)
        ground = (alpha_own + alpha_other) * stored[side] + alpha_other * ambient[side]
        compressor = ground / (doublet.cop - 1) if side == 0 else 0 * ground
        supply = output + imported + ground + compressor
        constraints += [
            x[0] == now.tank_kwh,
            x[1:] == circuit.tank.retention * (x[:-1] + supply) - hold @ load.demand_kw,
            x[1:] >= hold @ load.floor_kwh,
            x[1:] <= hold @ load.ceiling_kwh,
            v[0] == water.volume_m3,
            v[1:] == well.volume_retention * v[:-1] - stored[side] + flow[1 - side],
            s[0] == alpha_own * water.volume_m3,
            s[1:]
            == well.energy_retention * s[:-1]
            - alpha_own * stored[side]
            + alpha_in * flow[1 - side],
            v >= 0,
            s >= 0,
            output <= machine.max_kw,
            imported <= circuit.imports.max_kw,
            imported[:hourly] >= circuit.imports.min_kw,
            output[:hourly] >= machine.min_kw * on,
            output[:hourly] <= machine.max_kw * on,
            flow[side][:hourly] >= doublet.min_m3h * pumping[side],
            flow[side][:hourly] <= doublet.max_m3h * pumping[side],
            stored[side] / (hold @ load.flow_cap_m3h)
            + ambient[side] / (hold @ load.ambient_cap_m3h)
            <= 1,
            start_up >= np.sqrt(machine.start_eur) * cp.diff(history),
            start_up >= 0,
        ]
        if water.volume_m3 > doublet.max_m3h * horizon * 1.1:
            constraints.append(ambient[side] == 0)
        for hour in range(hourly):
            change = history[hour + 1] - history[hour]
            constraints += [on[hour : hour + machine.min_on_h] >= change]
            constraints += [1 - on[hour : hour + machine.min_off_h] >= -change]
        fuel = site.outlook.gas_eur_kwh * np.ones(horizon) if side == 0 else electricity
        cost += fuel @ output / machine.efficiency + circuit.imports.price_eur_kwh * cp.sum(
            imported
        )
        cost += electricity @ (compressor + doublet.pump_kwh_m3 * flow[side])
        cost += cp.sum_squares(start_up) - doublet.stored_eur_kwh * s[-1]
        weighted = zip(
            (circuit.tank.weight, machine.weight, circuit.imports.weight, doublet.weight),
            (x[1:], output, imported, flow[side]),
            strict=True,
        )
        cost += cp.sum_squares(cp.hstack([np.sqrt(weight) * term for weight, term in weighted]))
        volumes.append(v)
    return cost, volumes
