// Lognormal observations.

/** Mean of the log of an unbiased lognormal observation (Laurent 1963). */
vector lognormal_location(vector log_expected, vector log_sd) {
  return log_expected - 0.5 * square(log_sd);
}

/** Log probability of falling below a detection limit that is itself known within `limit_sd`. */
real below_detection_lpdf(vector log_limit, vector location, vector log_sd, data real limit_sd) {
  return normal_lcdf(log_limit | location, sqrt(square(log_sd) + square(limit_sd)));
}

/** Log of the fish in the classes `first` to `last` that are alive at a survey. */
vector log_surveyed(array[] vector log_abundance, array[] vector total_mortality,
                    data array[] vector spawning_weight, int of_spawners, int first, int last,
                    data real time) {
  int n = size(log_abundance[1]);
  vector[n] total = rep_vector(0, n);
  for (k in first:last) {
    vector[n] log_alive = log_abundance[k];
    if (time > 0) {
      log_alive -= time * append_row(total_mortality[k], 0);
    }
    if (first == last) {
      return log_alive;
    }
    total += of_spawners ? spawning_weight[k] .* exp(log_alive) : exp(log_alive);
  }
  return log(total);
}

/** The vectors end to end. */
vector concatenated(array[] vector parts) {
  int n = size(parts[1]);
  vector[size(parts) * n] whole;
  for (i in 1:size(parts)) {
    whole[((i - 1) * n + 1):(i * n)] = parts[i];
  }
  return whole;
}
