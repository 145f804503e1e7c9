// Effects of drivers on a rate, and their selection.

/** Mean log rate of process `p`: its intercept, plus each of its coefficients times a driver. */
vector predictor(int p, vector intercept, vector coefficient, matrix driver, array[] int effects,
                 array[] int effect_driver) {
  int first = effects[p];
  int last = effects[p + 1] - 1;
  if (last < first) {
    return rep_vector(intercept[p], rows(driver));
  }
  return intercept[p] + driver[ : , effect_driver[first:last]] * coefficient[first:last];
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
