"""The papers' equations in their own symbols, solved by SciPy. Nothing here comes from shoal."""

from math import exp, pi, sin

import numpy as np
from scipy.integrate import solve_ivp

# Pethybridge et al. (2013), tables 2 and 3. Each curve is a mean, an amplitude and a phase.
P_AM, E_G, E_M, P_M, KAPPA, V_P = 325 * 0.71, 4000, 2700, 48, 0.7, 5.43
STAGE_ENDS = [np.inf, (3.75 * 0.154) ** 3, 0.53, V_P, np.inf]
WARMTH = [(18.5, 4, 237), (18, 4, 237), (17.5, 4, 237), (17, 3, 222), (16, 2, 207)]
FOOD = [(0, 0, 0), (0.4, 0.25, 365), (0.4, 0.25, 360), (40, 15, 350), (125, 90, 335)]
HALF = [1, 0.09, 0.09, 8.5, 33]
HATCHLING = [0.11, 0.00013, 0.0, 0.0]


def curve(t, mean, amplitude, phase):
    return mean + amplitude * sin(2 * pi * (t + phase) / 365)


def gulf_slopes(_, y, stage, date, in_season):
    e, v, buffer, _ = y
    c = exp(9800 / 289 - 9800 / (273 + curve(date, *WARMTH[stage])))
    x = curve(date, *FOOD[stage])
    p_am, p_m, density = c * P_AM, c * P_M * v, e / v
    p_c = density / (E_G + KAPPA * density) * (E_G * p_am * v ** (2 / 3) / E_M + p_m)
    if KAPPA * p_c < p_m:
        p_c = density / E_M * p_am * v ** (2 / 3)
    p_g, short = max(KAPPA * p_c - p_m, 0), max(p_m - KAPPA * p_c, 0)
    body = [p_am * x / (x + HALF[stage]) * v ** (2 / 3) - p_c, p_g / E_G]
    if stage < 4:
        return [*body, 0, 0]
    p_r = (1 - KAPPA) * p_c - (1 - KAPPA) / KAPPA * c * P_M * V_P
    if not in_season:
        return [*body, p_r - short, 0]
    p_r2 = buffer * (p_am / (E_M * v ** (1 / 3)) + c * P_M / E_G)
    p_r2 *= 1 - KAPPA * e / (E_G * v + KAPPA * e)
    return [*body, p_r - p_r2, p_r2 - short]


def stage_ends(_, y, stage, *__):
    return min(STAGE_ENDS[stage], 1e9) - y[1]


stage_ends.terminal = True


def gulf_life(days, start, rtol=1e-8):
    """Reserve, volume, buffer, gametes and eggs at the end of each day."""
    y, stage, ripeness, eggs, rows = np.array(HATCHLING), 0, 0.0, 0.0, []
    for day in range(days):
        date, t = start + day + 0.5, 0.0
        surface, stage = curve(date, *WARMTH[0]), max(stage, day >= 4)
        while t < 1:
            first = (1 - t) * (0.1 if stage < 2 else 1)  # a whole day would overshoot in a larva
            options = {"events": stage_ends, "rtol": rtol, "atol": 1e-10, "first_step": first}
            done = solve_ivp(gulf_slopes, (t, 1), y, args=(stage, date, surface > 16), **options)
            t, y, stage = done.t[-1], done.y[:, -1], stage + done.status
        if y[3] < 0:
            y[2:] = y[2] + y[3], 0
        ripeness = ripeness + surface**2.29 / 4900 if stage == 4 and surface > 16 else 0
        batch = y[3] if surface <= 16 else 0
        if ripeness >= 1 and 0.6 * y[3] >= 0.15 * 550 * y[1]:
            batch, ripeness = 0.15 * 550 * y[1], ripeness - 1
        y[3], eggs, ripeness = y[3] - batch, eggs + batch / 0.15, min(ripeness, 1)
        rows.append([*y, eggs])
    return np.array(rows)


def gulf_growth(days, start, rtol):
    """Less work than `gulf_life`: smooth forcing, no spawning, and one call of the solver."""

    def slopes(t, y):
        stage = 0 if t < 4 else 1 + sum(y[1] >= end for end in STAGE_ENDS[1:])
        return gulf_slopes(t, y, stage, start + t, False)

    return solve_ivp(slopes, (0, days), HATCHLING, rtol=rtol, atol=1e-10, first_step=0.01).y[:, -1]


# Pecquerie (2007), tables 3.1, 4.3 and 5.1
K_M, G, SHARE, V_OG, V_OD = 0.015, 6, 0.65, 1.105e-4, 1.186e-5


def biscay_warmth(celsius):
    return exp(9800 / 286 - 9800 / (273 + celsius))


def _solved(slopes, first, days):
    return solve_ivp(slopes, (0, days), first, rtol=1e-10, atol=1e-12, max_step=1).y[:, -1]


def biscay_larva(days, celsius, f, k_j):
    """e, L and U_H, by equations 5.4 and 5.6 to 5.8."""
    v, c = 0.033, biscay_warmth(celsius)

    def slopes(_, y):
        e, size, maturity = y
        m = (min(maturity, 8) / 0.004) ** (1 / 3)
        scaled = size / (m * v / (K_M * G))
        maturing = m * (1 - SHARE) * e * size**2 / (e + G) * (G + scaled) - k_j * maturity
        return c * np.array([m * v / size * (f - e), m * v / 3 * (e - scaled) / (e + G), maturing])

    return _solved(slopes, [f, (0.004 * v / ((1 - SHARE) * G)) ** (1 / 3), 0.004], days)


def biscay_adult(days, celsius, f):
    """e, L, U_R and L_O, by equations 3.14 to 3.16, 4.11 and 4.25, without spawning."""
    v, c, largest = 0.4, biscay_warmth(celsius), 0.4 / (K_M * G)

    def slopes(_, y):
        e, size, _, otolith = y
        used, upkeep = e * size**2 * (G + size / largest) / (G + e), size**3 / largest
        reproduction, adult = (1 - SHARE) * (used - upkeep), size >= 9 * 0.172
        dissipation = upkeep + (0.05 if adult else 1) * reproduction
        deposit = V_OG * SHARE * (used - upkeep) + V_OD * dissipation
        widening = deposit * (1 - 20 * otolith**3 / size**3) / (3 * otolith**2)
        growing = v / 3 * (e - size / largest) / (e + G)
        return c * np.array([(f - e) * v / size, growing, adult * reproduction, widening])

    return _solved(slopes, [0.5, 3.5 * 0.172, 0, 0.0573 * 0.4], days)


def embryo_reserve_density(scaled_egg, birth_size):
    """At birth, of an unfed embryo that starts with this U_E and next to no structure."""
    v, largest = 0.4, 0.4 / (K_M * G)

    def per_size(size, y):
        e = y[0] * v / size**3
        used = e * size**2 * (G + size / largest) / (G + e)
        return [-used / (v / 3 * (e - size / largest) / (e + G))]

    left = solve_ivp(per_size, (1e-7, birth_size), [scaled_egg], rtol=1e-10, atol=1e-16).y[0, -1]
    return left * v / birth_size**3
