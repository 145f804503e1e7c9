// Effects of drivers on a rate, and their selection.

/** Mean log rate of process `p`: its intercept, plus each of its coefficients times a driver. */
vector predictor(int p, vector intercept, vector coefficient, array[] vector driver,
                 array[] int effects, array[] int effect_driver, int n) {
  vector[n] total = rep_vector(intercept[p], n);
  for (e in effects[p]:(effects[p + 1] - 1)) {
    total += coefficient[e] * driver[effect_driver[e]];
  }
  return total;
}

/** Standard scores; a `spread` of zero asks for the series' own mean and sd. */
vector standardised(vector series, data real centre, data real spread) {
  if (spread > 0) {
    return (series - centre) / spread;
  }
  return (series - mean(series)) / sd(series);
}

/** Log odds that a coefficient comes from the slab (George and McCulloch 1993). */
vector slab_log_odds(vector coefficient, data vector spike, data vector slab,
                     data vector inclusion) {
  return logit(inclusion) + log(spike ./ slab)
         + square(coefficient) .* (0.5 * (inv_square(spike) - inv_square(slab)));
}

/** Spike-and-slab prior with the indicators summed out, up to a constant. */
real spike_and_slab_lpdf(vector coefficient, data vector spike, data vector slab,
                         data vector inclusion) {
  return sum(log1p_exp(-slab_log_odds(coefficient, spike, slab, inclusion)))
         - 0.5 * dot_self(coefficient ./ slab);
}
