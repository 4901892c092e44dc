"""From simulated exposures to CVA against correlation, between its bounds."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import riskbounds as rb

# The value of a swap book as an Ornstein-Uhlenbeck process, monthly for five years.
times = np.linspace(0, 5, 61)
decay = np.exp(-times[1])
shocks = np.random.default_rng(0).normal(0, 0.2 * np.sqrt((1 - decay**2) / 2), (5000, len(times)))
values = np.zeros_like(shocks)
for month in range(1, len(times)):
    values[:, month] = decay * values[:, month - 1] + shocks[:, month]

cva = rb.credit.cva_bounds(values, times, stats.expon(scale=1 / 0.05), recovery=0.3, rate=0.05)
print(cva, cva.copula([0.25, 0.5, 1]), cva.penalised([1, 5, 25]), sep="\n\n")

cva.plot()
plt.savefig("wrong_way.png")
