// What life_cycle_states.stan works out once from the data.
transformed data {
  int ABUNDANCE = 2;  // kinds of driver; 1 is a given series
  int SPAWNERS = 3;
  int LENGTH = 4;
  int SPAWNER_LENGTH = 5;
  int FISHING = n_mortalities;  // offsets into the list of processes
  int GROWTH = 2 * n_mortalities;
  int RECRUITMENT = GROWTH + n_growths;
  int FISHING_CHANGE = RECRUITMENT + n_stocks;
  real ABUNDANCE_SCALE = 0.3;  // rough posterior sds on the log scale
  real CATCHABILITY_SCALE = 0.1;
  real FISHING_SCALE = 0.5;
  real LEVEL_SCALE = 0.2;
  real LENGTH_SCALE = 0.03;
  real FIXED_SCALE = 0.03;  // of a coefficient, as a share of its bound

  int n_steps = n_years - 1;
  matrix[n_steps, n_steps - 1] waves = cosine_waves(n_steps);
  vector[n_steps - 1] wave_precision = wave_precisions(n_steps);
  vector[n_processes] process_sd_range = process_sd_max - process_sd_min;
  int n_positive = n_observations - n_zeros;
  array[n_classes] vector[n_years] every_fish = rep_array(rep_vector(1, n_years), n_classes);
  vector[n_steps] unpinned = rep_vector(0, n_steps);
  array[n_classes] vector[n_steps] catch_unknown;
  array[n_classes] vector[n_steps] catch_guess;
  array[n_classes] vector[n_steps] share_caught;
  vector[n_processes] times_scaled = rep_vector(0, n_processes);  // deviates that an sd multiplies
  array[n_classes] int length_driver = rep_array(0, n_classes);
  array[n_classes] int stock_of;
  array[n_stocks] int level_anchored;
  array[n_drivers] int driver_stage = rep_array(0, n_drivers);
  array[n_observations] int error_slot;
  // The parts of the deviates, in the order in which life_cycle_states.stan numbers them
  array[15] int sizes = {counted * n_stocks * n_years, counted * (n_classes - n_stocks),
                         n_mortalities * n_steps, n_mortalities * n_steps, n_levels * (n_steps - 1),
                         n_measured * n_years, n_growths, n_growths * n_steps, n_catchabilities,
                         n_gaps, n_candidates, n_fixed, n_extra_errors, n_processes, n_processes};
  array[15] int ends = cumulative_sum(sizes);
  if (ends[15] != n_coordinates) {
    reject("n_coordinates must be ", ends[15]);
  }
  for (k in 1:n_classes) {
    for (t in 1:n_steps) {
      catch_unknown[k, t] = catch_guess_sd[k, t] == 0;
    }
    catch_guess[k] = (1 - catch_unknown[k]) .* exp(log_catch_guess[k]);
    share_caught[k] = catch_guess[k] ./ exp(log_abundance_guess[k, 1:n_steps]);
    if (mortality_of[k] > 0) {
      times_scaled[FISHING + mortality_of[k]] = anchored[k] ? 1.0 : sum(catch_unknown[k]);
    }
    if (growth_of[k] > 0) {
      times_scaled[GROWTH + growth_of[k]] = n_steps;
    }
  }
  for (s in 1:n_stocks) {
    for (k in youngest[s]:oldest[s]) {
      stock_of[k] = s;
    }
    level_anchored[s] = max(anchored[youngest[s]:oldest[s]]);
  }
  for (j in 1:n_drivers) {
    if (driver_kind[j] == LENGTH && driver_first[j] == driver_last[j]) {
      length_driver[driver_first[j]] = j;
    } else if (driver_kind[j] >= LENGTH) {
      driver_stage[j] = 2;
    } else if (driver_kind[j] >= ABUNDANCE) {
      driver_stage[j] = 3 - length_stage;
    }
  }
  for (i in 1:n_observations) {
    error_slot[i] = extra_error_of[i] + 1;
  }
}
