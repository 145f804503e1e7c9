// Multi-species life-cycle state-space model (Bordes 2023, section 2.2).
//
// A class is one age of one stock. A process is one rate that varies over years: natural
// mortality, fishing mortality or growth of a class, or recruitment of a stock. Its log is normal
// around an intercept plus effects. Index 0 means "none".
//
// Cohorts are built backwards from their survivors, which keeps abundance above the catch. Each
// rate is a guess plus a scaled deviate; `log_jacobian` pays for the scaling. The model itself is
// in the model block.
functions {
  #include functions/population.stan
  #include functions/effects.stan
  #include functions/observation.stan
  #include functions/coordinates.stan
}
data {
  int<lower=2> n_years;
  int<lower=1> n_stocks;
  int<lower=2> n_classes;
  array[n_stocks] int<lower=1> youngest;
  array[n_stocks] int<lower=2> oldest;
  array[n_stocks] int<lower=0> recruit_age;
  array[n_classes] vector<lower=0>[n_years] maturity;
  array[n_classes] vector<lower=0>[n_years] spawning_weight;  // maturity times weight
  array[n_classes] vector<lower=0, upper=1>[n_years - 1] fished;  // 0 in a closure

  // Processes, in this order: natural mortality, fishing mortality, growth, recruitment, and
  // the yearly change in a level of fishing that a stock's ages share
  int<lower=0, upper=1> counted;  // 0 to fit lengths alone, when nothing links them to numbers
  int<lower=0> n_mortalities;
  int<lower=0> n_growths;
  int<lower=0> n_levels;  // 0, or one for each stock
  int<lower=0> n_measured;  // stocks with lengths
  array[n_classes] int<lower=0> mortality_of;  // 0 for an oldest class that leaves
  array[n_classes] int<lower=0> growth_of;
  array[n_stocks] int<lower=0> measured_of;
  int<lower=1> n_processes;

  // Drivers are given series, or standardised latent abundances or lengths
  int<lower=0> n_drivers;
  array[n_drivers] int<lower=1, upper=5> driver_kind;  // see transformed data
  array[n_drivers] int driver_first;
  array[n_drivers] int driver_last;
  vector[n_drivers] driver_centre;
  vector<lower=0>[n_drivers] driver_spread;
  // For a latent driver, a guess. A spare last column keeps the matrix from being empty.
  matrix[n_years - 1, n_drivers + 1] driver_given;
  int<lower=0> n_gaps;
  array[n_gaps] int gap_driver;
  array[n_gaps] int gap_year;

  // Effects, sorted by process
  int<lower=0> n_fixed;
  int<lower=0> n_candidates;
  array[n_fixed] int fixed_effect;
  array[n_candidates] int candidate_effect;
  array[n_fixed + n_candidates] int effect_driver;
  array[n_processes + 1] int effects;  // process p has effects[p] to effects[p + 1] - 1
  int<lower=1, upper=2> length_stage;  // whether lengths are built before or after abundance

  // A series is what one survey sees of one class, or of a run of classes
  int<lower=0> n_series;
  array[n_series] int series_first;
  array[n_series] int series_last;
  array[n_series] int<lower=0, upper=1> series_of_spawners;
  vector<lower=0, upper=1>[n_series] series_time;
  vector[n_series] log_catchability_centre;  // the value itself where it is given
  int<lower=0> n_catchabilities;
  array[n_series] int<lower=0> catchability_of;
  // An abundance of unknown scale drives in the units of the series that see it.
  array[n_drivers] vector<lower=0>[n_series + 1] driver_series_share;

  // Observations: cells of the table [series, catches by class, lengths by class] by year
  int<lower=1> n_observations;
  int<lower=0> n_zeros;  // the last ones; their value is the detection limit
  array[n_observations] int observation_cell;
  vector[n_observations] log_observed;
  vector<lower=0>[n_observations] given_log_sd;
  int<lower=0> n_extra_errors;
  array[n_observations] int<lower=0> extra_error_of;
  real<lower=0> detection_log_sd;

  // Priors. Sds are gamma, cut at two bounds; shape 1 and rate 0 make them uniform.
  vector[n_processes] intercept_mean;
  vector<lower=0>[n_processes] intercept_sd;
  vector<lower=0>[n_processes] process_sd_shape;
  vector<lower=0>[n_processes] process_sd_rate;
  vector<lower=0>[n_processes] process_sd_min;
  vector<lower=0>[n_processes] process_sd_max;
  vector<lower=0>[n_fixed] fixed_precision;
  vector<lower=0>[n_fixed] fixed_max;
  vector<lower=0>[n_candidates] spike;
  vector<lower=0>[n_candidates] slab;
  vector<lower=0, upper=1>[n_candidates] prior_inclusion;
  vector[n_classes] initial_log_abundance_mean;
  real<lower=0> initial_log_abundance_sd;
  vector[n_classes] initial_log_length_mean;
  real<lower=0> initial_log_length_sd;
  real<lower=0> log_catchability_sd;
  real<lower=0> extra_error_shape;
  real<lower=0> extra_error_rate;

  // Guesses for the sampler's coordinates
  array[n_classes] vector[n_years] log_abundance_guess;
  array[n_classes] vector<lower=0>[n_years] abundance_guess_precision;  // 0 where unsurveyed
  array[n_classes] vector<lower=0>[n_years - 1] mortality_knee;
  array[n_classes] vector[n_years - 1] log_catch_guess;
  array[n_classes] vector<lower=0>[n_years - 1] catch_guess_sd;  // 0 where there is no guess
  array[n_series] vector[n_years] series_log_value;
  array[n_series] vector<lower=0>[n_years] series_share;  // sums to 1 over the years seen
  vector<lower=0, upper=1>[n_growths] later_length_share;  // of a cohort's length data
  vector<lower=0>[n_fixed + n_candidates] driver_guess_sd;  // by effect; 0 if the driver is exact
  vector[n_processes] intercept_guess;
  vector<lower=0>[n_processes] intercept_scale;
  vector<lower=0>[n_processes] process_sd_knee;
}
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
  real LEVEL_SCALE = 0.2;
  real LENGTH_SCALE = 0.03;

  int n_steps = n_years - 1;
  vector[n_processes] process_sd_range = process_sd_max - process_sd_min;
  int n_positive = n_observations - n_zeros;
  array[n_classes] vector[n_years] every_fish = rep_array(rep_vector(1, n_years), n_classes);
  array[n_classes] vector[n_steps] catch_unknown;
  array[n_classes] vector[n_steps] catch_guess;
  array[n_classes] vector[n_steps] share_caught;
  vector[n_processes] times_scaled = rep_vector(0, n_processes);  // deviates that an sd multiplies
  array[n_classes] int length_driver = rep_array(0, n_classes);
  array[n_classes] int stock_of;
  array[n_drivers] int driver_stage = rep_array(0, n_drivers);
  array[n_observations] int error_slot;
  for (k in 1:n_classes) {
    for (t in 1:n_steps) {
      catch_unknown[k, t] = catch_guess_sd[k, t] == 0;
    }
    catch_guess[k] = (1 - catch_unknown[k]) .* exp(log_catch_guess[k]);
    share_caught[k] = catch_guess[k] ./ exp(log_abundance_guess[k, 1:n_steps]);
    if (mortality_of[k] > 0) {
      times_scaled[FISHING + mortality_of[k]] = sum(catch_unknown[k]);
    }
    if (growth_of[k] > 0) {
      times_scaled[GROWTH + growth_of[k]] = n_steps;
    }
  }
  for (s in 1:n_stocks) {
    for (k in youngest[s]:oldest[s]) {
      stock_of[k] = s;
    }
    if (mortality_of[oldest[s]] > 0) {
      times_scaled[mortality_of[oldest[s]]] = n_steps;
    }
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
parameters {
  vector<offset=intercept_guess, multiplier=intercept_scale>[n_processes] intercept;
  vector[n_processes] process_sd_deviate;
  vector<lower=-fixed_max, upper=fixed_max>[n_fixed] fixed_coefficient;
  vector[n_candidates] candidate_deviate;
  vector[n_gaps] driver_gap;
  vector[n_catchabilities] catchability_deviate;
  vector<lower=0>[n_extra_errors] extra_log_sd;

  array[counted * n_stocks] vector[n_years] oldest_deviate;
  vector[counted * (n_classes - n_stocks)] last_year_deviate;
  array[n_mortalities] vector[n_steps] natural_deviate;
  array[n_mortalities] vector[n_steps] fishing_deviate;
  array[n_levels] vector[n_steps - 1] level_deviate;
  array[n_measured] vector[n_years] recruit_length_deviate;
  vector[n_growths] first_length_deviate;
  array[n_growths] vector[n_steps] growth_deviate;
}
transformed parameters {
  vector[n_processes] process_sd = process_sd_min
    + bounded_softplus(process_sd_deviate, process_sd_knee, process_sd_range);
  vector[n_fixed + n_candidates] coefficient;
  matrix[n_steps, n_drivers + 1] driver = driver_given;
  array[counted * n_classes] vector[n_years] log_abundance;
  array[n_classes] vector[n_years] log_length = rep_array(rep_vector(0, n_years), n_classes);
  array[counted * n_stocks] vector[n_years] log_spawners;
  array[n_mortalities] vector[n_steps] log_natural;
  array[n_mortalities] vector[n_steps] log_fishing;  // in a closure, an F that did not happen
  array[n_stocks] vector[n_steps] log_level = rep_array(rep_vector(0, n_steps), n_stocks);
  vector[n_series] log_catchability = log_catchability_centre;
  vector[n_observations] log_expected;
  real log_jacobian = bounded_softplus_log_slope(process_sd_deviate, process_sd_knee,
                                                 process_sd_range)
                      + dot_product(times_scaled, log(process_sd))
                      + candidate_log_slope(candidate_deviate, spike, slab);

  coefficient[fixed_effect] = fixed_coefficient;
  coefficient[candidate_effect] = candidate_coefficient(candidate_deviate, spike, slab);
  for (s in 1:n_levels) {
    log_level[s] = LEVEL_SCALE * summing_to_zero(level_deviate[s]);
  }
  for (i in 1:n_gaps) {
    driver[gap_year[i], gap_driver[i]] = driver_gap[i];
  }
  {
    vector[n_fixed + n_candidates] blur = driver_guess_sd .* coefficient;
    array[n_classes] vector[n_steps] total_mortality;
    array[n_classes] vector[n_years] abundance;
    array[n_series + 2 * n_classes] vector[n_years] expected;

    // A latent driver holds its guess until its stage is done, so the stage it drives comes second.
    for (stage in 1:2) {
      for (s in 1:n_stocks) {
        int top = oldest[s];
        if (stage != length_stage && counted) {
          // Abundance: N[a, t] = N[a + 1, t + 1] exp(M + F)
          log_abundance[top] = log_abundance_guess[top] + ABUNDANCE_SCALE * oldest_deviate[s];
          for (back in 1:(top - youngest[s])) {
            int k = top - back;
            int m = mortality_of[k];
            vector[n_steps] log_survivors = log_abundance[k + 1, 2:n_years];
            vector[n_steps] log_rate = catch_guess_sd[k] .* fishing_deviate[m];
            vector[n_steps] implied = implied_mortality(log_abundance_guess[k, 1:n_steps],
                                                        log_survivors, share_caught[k]);
            if (times_scaled[FISHING + m] > 0) {
              log_rate += catch_unknown[k] .* (intercept[FISHING + m] + log_level[s]
                                               + process_sd[FISHING + m] * fishing_deviate[m]);
              implied -= fished[k] .* catch_unknown[k] .* exp(log_rate);
            }
            matrix[n_steps, 2] blend = blended_mortality(
              natural_deviate[m], predictor(m, intercept, coefficient, driver, effects, effect_driver),
              sqrt(square(process_sd[m]) + dot_self(blur[effects[m]:(effects[m + 1] - 1)])), implied, abundance_guess_precision[k, 1:n_steps], mortality_knee[k]);
            vector[n_steps] natural = col(blend, 1);
            log_rate += (1 - catch_unknown[k])
                        .* log_fishing_from_survivors(log_catch_guess[k], log_survivors, natural);
            log_natural[m] = log(natural);
            log_fishing[m] = log_rate;
            log_jacobian += sum(col(blend, 2) - log_natural[m]);
            total_mortality[k] = natural + fished[k] .* exp(log_rate);
            log_abundance[k] = append_row(log_survivors + total_mortality[k],
                                          log_abundance_guess[k, n_years]
                                          + ABUNDANCE_SCALE * last_year_deviate[k - s + 1]);
          }
          if (mortality_of[top] == 0) {
            total_mortality[top] = total_mortality[top - 1];  // only a late survey needs it
          } else {
            // So far the plus group holds its newcomers; its own survivors join them year by year.
            int m = mortality_of[top];
            log_natural[m] = predictor(m, intercept, coefficient, driver, effects, effect_driver)
                             + process_sd[m] * natural_deviate[m];
            vector[n_steps] natural = exp(log_natural[m]);
            vector[n_steps] log_rate = catch_guess_sd[top] .* fishing_deviate[m]
                                       + catch_unknown[top] .* (intercept[FISHING + m] + log_level[s]
                                         + process_sd[FISHING + m] * fishing_deviate[m]);
            matrix[n_years, 2] group = plus_group(exp(log_abundance[top]), natural, exp(log_rate),
                                                  catch_guess[top], fished[top]);
            log_abundance[top] = log(col(group, 1));
            log_fishing[m] = log(group[1:n_steps, 2]);
            total_mortality[top] = natural + fished[top] .* group[1:n_steps, 2];
          }
          for (k in youngest[s]:top) {
            abundance[k] = exp(log_abundance[k]);
          }
          log_spawners[s] = log(weighted_abundance(abundance, maturity, youngest[s], top));
        } else if (stage == length_stage && measured_of[s] > 0) {
          // Length: L[a + 1, t + 1] = L[a, t] g[a, t]. A cohort that will grow more starts
          // smaller, so that its deviate sets its mean length.
          vector[n_years] start = initial_log_length_mean[youngest[s]]
                                  + LENGTH_SCALE * recruit_length_deviate[measured_of[s]];
          for (wait in 0:(min(top - youngest[s], n_steps) - 1)) {
            int g = growth_of[youngest[s] + wait];
            int p = GROWTH + g;
            start[1:(n_steps - wait)] -= later_length_share[g]
                                         * (intercept[p] - intercept_guess[p]
                                            + process_sd[p] * growth_deviate[g, (wait + 1):n_steps]);
          }
          log_length[youngest[s]] = start;
          for (k in youngest[s]:top) {
            int j = length_driver[k];
            int g = growth_of[k];
            if (j > 0) {
              driver[ : , j] = (exp(log_length[k, 1:n_steps]) - driver_centre[j]) / driver_spread[j];
            }
            if (g > 0) {
              vector[n_steps] log_growth = process_sd[GROWTH + g] * growth_deviate[g]
                + predictor(GROWTH + g, intercept, coefficient, driver, effects, effect_driver);
              log_length[k + 1] = append_row(initial_log_length_mean[k + 1]
                                             + LENGTH_SCALE * first_length_deviate[g],
                                             log_length[k, 1:n_steps] + log_growth);
            }
          }
        }
      }
      // What the surveys should show
      if (stage != length_stage) {
        for (i in 1:n_series) {
          vector[n_years] log_seen = log_surveyed(log_abundance, total_mortality, spawning_weight,
                                                  series_of_spawners[i], series_first[i],
                                                  series_last[i], series_time[i]);
          if (catchability_of[i] > 0) {
            log_catchability[i] = dot_product(series_share[i], series_log_value[i] - log_seen)
                                  + CATCHABILITY_SCALE * catchability_deviate[catchability_of[i]];
          }
          expected[i] = log_seen + log_catchability[i];
        }
      }
      for (j in 1:n_drivers) {
        int first = driver_first[j];
        int last = driver_last[j];
        int of_spawners = driver_kind[j] == SPAWNERS || driver_kind[j] == SPAWNER_LENGTH;
        if (stage == driver_stage[j]) {
          vector[n_years] series = driver_kind[j] < LENGTH
            ? weighted_abundance(abundance, of_spawners ? maturity : every_fish, first, last)
            : mean_length(log_length, abundance, of_spawners ? maturity : every_fish, first, last);
          real rescale = exp(dot_product(driver_series_share[j], append_row(log_catchability - log_catchability_centre, 0)));
          driver[ : , j] = (rescale * series[1:n_steps] - driver_centre[j]) / driver_spread[j];
        }
      }
    }

    // What the catches and the length samples should show
    for (k in 1:n_classes) {
      int m = mortality_of[k];
      expected[n_series + k] = rep_vector(0, n_years);
      if (m > 0) {
        expected[n_series + k, 1:n_steps] = log_baranov_catch(log_abundance[k, 1:n_steps],
                                                              log_fishing[m], total_mortality[k]);
      }
      expected[n_series + n_classes + k] = log_length[k];
    }
    log_expected = concatenated(expected)[observation_cell];
  }
}
model {
  target += log_jacobian;

  // Priors (supplement S5)
  intercept ~ normal(intercept_mean, intercept_sd);
  target += dot_product(process_sd_shape - 1, log(process_sd))
            - dot_product(process_sd_rate, process_sd);
  target += -0.5 * dot_product(fixed_precision, square(fixed_coefficient));
  coefficient[candidate_effect] ~ spike_and_slab(spike, slab, prior_inclusion);
  driver_gap ~ std_normal();
  log_catchability ~ normal(log_catchability_centre, log_catchability_sd);
  extra_log_sd ~ gamma(extra_error_shape, extra_error_rate);
  first_length_deviate ~ normal(0, initial_log_length_sd / LENGTH_SCALE);
  for (s in 1:n_stocks) {
    int k = youngest[s];
    if (counted) {
      log_abundance[(k + 1):oldest[s], 1] ~ normal(initial_log_abundance_mean[(k + 1):oldest[s]],
                                                   initial_log_abundance_sd);
    }
    // Recruits whose parents lived before the first year are initial states too.
    if (counted && recruit_age[s] > 0) {
      log_abundance[k, 1:recruit_age[s]] ~ normal(initial_log_abundance_mean[k],
                                                  initial_log_abundance_sd);
    }
    if (measured_of[s] > 0) {
      log_length[k] ~ normal(initial_log_length_mean[k], initial_log_length_sd);
    }
  }

  // Processes (equations 7 to 9)
  for (k in 1:n_classes) {
    int m = mortality_of[k];
    int p = GROWTH + growth_of[k];
    if (m > 0) {
      log_natural[m] ~ normal(predictor(m, intercept, coefficient, driver, effects, effect_driver),
                              process_sd[m]);
      log_fishing[m] ~ normal(intercept[FISHING + m] + log_level[stock_of[k]],
                              process_sd[FISHING + m]);
    }
    if (growth_of[k] > 0) {
      vector[n_steps] log_growth = log_length[k + 1, 2:n_years] - log_length[k, 1:n_steps];
      log_growth ~ normal(predictor(p, intercept, coefficient, driver, effects, effect_driver),
                          process_sd[p]);
    }
  }
  for (s in 1:n_levels) {
    vector[n_steps - 1] log_change = tail(log_level[s], n_steps - 1) - head(log_level[s], n_steps - 1);
    log_change ~ normal(intercept[FISHING_CHANGE + s], process_sd[FISHING_CHANGE + s]);
  }
  for (s in 1:(counted * n_stocks)) {
    int p = RECRUITMENT + s;
    int n = n_years - recruit_age[s];
    vector[n] log_recruitment = tail(log_abundance[youngest[s]], n) - head(log_spawners[s], n);
    // Recruits at age 0 also exist in the year after the data, which has no drivers.
    vector[n_years] typical = append_row(
      predictor(p, intercept, coefficient, driver, effects, effect_driver), intercept[p]);
    log_recruitment ~ normal(head(typical, n), process_sd[p]);
  }

  // Observations (supplement S4)
  vector[n_observations] log_sd = sqrt(square(given_log_sd)
                                       + append_row(0, square(extra_log_sd))[error_slot]);
  vector[n_observations] location = lognormal_location(log_expected, log_sd);
  head(log_observed, n_positive) ~ normal(head(location, n_positive), head(log_sd, n_positive));
  if (n_zeros > 0) {
    tail(log_observed, n_zeros) ~ below_detection(tail(location, n_zeros), tail(log_sd, n_zeros),
                                                  detection_log_sd);
  }
}
