// The states of life_cycle.stan, built from the coordinates that the sampler moves.
//
// Cohorts are built backwards from their survivors, which keeps abundance above the catch. Each
// rate is a guess plus a scaled deviate; `log_jacobian` pays for the scaling, so the guesses change
// the sampler's speed and not the posterior.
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
parameters {
  vector[n_processes] intercept_deviate;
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
  vector[n_processes] intercept = intercept_guess + intercept_scale .* intercept_deviate;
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
    if (!level_anchored[s]) {
      log_level[s] = waves * (LEVEL_SCALE * level_deviate[s]);
    }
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
          int plus = mortality_of[top];
          matrix[n_years, 3] group;
          log_abundance[top] = log_abundance_guess[top] + ABUNDANCE_SCALE * oldest_deviate[s];
          if (plus > 0) {
            matrix[n_steps, 2] own_blend = blended_mortality(
              natural_deviate[plus],
              predictor(plus, intercept, coefficient, driver, effects, effect_driver),
              process_sd[plus], unpinned, unpinned, mortality_knee[top]);
            vector[n_steps] natural = col(own_blend, 1);
            vector[n_steps] log_factor = catch_guess_sd[top] .* fishing_deviate[plus]
              + catch_unknown[top] .* (intercept[FISHING + plus] + log_level[s]
                                       + (anchored[top] ? FISHING_SCALE : process_sd[FISHING + plus])
                                         * fishing_deviate[plus]);
            log_natural[plus] = log(natural);
            log_jacobian += sum(col(own_blend, 2) - log_natural[plus]);
            // Surveys pin a plus group's newcomers; catches alone pin only its make-up.
            if (max(abundance_guess_precision[top]) > 0) {
              group = plus_group(exp(log_abundance[top]), natural, exp(log_factor),
                                 catch_guess[top], fished[top]);
            } else {
              vector[n_steps] log_odds = (log_abundance[top] - log_abundance_guess[top - 1])[1:n_steps]
                                         + exp(intercept_guess[plus]) - natural;
              group = plus_group_backwards(exp(log_abundance[top, n_years]), log_odds, natural,
                                           exp(log_factor), catch_guess[top], fished[top]);
            }
            log_abundance[top] = log(col(group, 3));  // until the younger ages are built from it
          }
          for (back in 1:(top - youngest[s])) {
            int k = top - back;
            int m = mortality_of[k];
            vector[n_steps] log_survivors = log_abundance[k + 1, 2:n_years];
            vector[n_steps] log_rate = catch_guess_sd[k] .* fishing_deviate[m];
            vector[n_steps] implied = implied_mortality(log_abundance_guess[k, 1:n_steps],
                                                        log_survivors, share_caught[k]);
            if (max(catch_unknown[k]) > 0) {
              log_rate += catch_unknown[k] .* (intercept[FISHING + m] + log_level[s]
                                               + (anchored[k] ? FISHING_SCALE : process_sd[FISHING + m])
                                                 * fishing_deviate[m]);
              implied -= fished[k] .* catch_unknown[k] .* exp(log_rate);
            }
            matrix[n_steps, 2] blend = blended_mortality(
              natural_deviate[m],
              predictor(m, intercept, coefficient, driver, effects, effect_driver),
              sqrt(square(process_sd[m]) + dot_self(blur[effects[m]:(effects[m + 1] - 1)])),
              implied, abundance_guess_precision[k, 1:n_steps], mortality_knee[k]);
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
          if (plus == 0) {
            total_mortality[top] = total_mortality[top - 1];  // only a late survey needs it
          } else {
            log_abundance[top] = log(col(group, 1));
            log_fishing[plus] = log(group[1:n_steps, 2]);
            total_mortality[top] = exp(log_natural[plus]) + fished[top] .* group[1:n_steps, 2];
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
              driver[ : , j] = (exp(log_length[k, 1:n_steps]) - driver_centre[j])
                               / driver_spread[j];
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
          real rescale = exp(dot_product(driver_series_share[j],
                             append_row(log_catchability - log_catchability_centre, 0)));
          driver[ : , j] = (rescale * series[1:n_steps] - driver_centre[j]) / driver_spread[j];
        }
      }
    }

    // Where catches have pinned F, its centres and its level are built from it.
    for (s in 1:n_levels) {
      if (level_anchored[s]) {
        vector[n_steps] pull = unpinned;
        real precision = 0;
        for (k in youngest[s]:oldest[s]) {
          if (anchored[k]) {
            int p = FISHING + mortality_of[k];
            intercept[p] = mean(log_fishing[mortality_of[k]])
                           + process_sd[p] / sqrt(n_steps) * intercept_deviate[p];
            pull += inv_square(process_sd[p]) * log_fishing[mortality_of[k]];
            precision += inv_square(process_sd[p]);
          }
        }
        vector[n_steps - 1] spread = inv_sqrt(
          precision + inv_square(process_sd[FISHING_CHANGE + s]) * wave_precision);
        log_level[s] = waves * (spread .* (spread .* (pull' * waves)' + level_deviate[s]));
        log_jacobian += sum(log(spread));
        for (k in youngest[s]:oldest[s]) {
          if (mortality_of[k] > 0 && !anchored[k]) {
            log_fishing[mortality_of[k]] += log_level[s];  // an age that is never fished
          }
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
