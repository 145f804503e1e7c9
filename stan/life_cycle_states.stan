// The states of life_cycle.stan, built from the coordinates that the sampler moves.
//
// Cohorts are built backwards from their survivors, which keeps abundance above the catch. Each
// rate is a guess plus a scaled deviate; `log_jacobian` pays for the scaling, so the guesses change
// the sampler's speed and not the posterior.
parameters {
  vector[n_coordinates] coordinates;
}
transformed parameters {
  vector[n_processes] intercept;
  vector[n_processes] process_sd;
  vector[n_fixed + n_candidates] coefficient;
  vector[n_gaps] driver_gap;
  vector[n_extra_errors] extra_log_sd;
  matrix[n_steps, n_drivers + 1] driver = driver_given;
  array[counted * n_classes] vector[n_years] log_abundance;
  array[n_classes] vector[n_years] log_length = rep_array(rep_vector(0, n_years), n_classes);
  array[counted * n_stocks] vector[n_years] log_spawners;
  array[n_mortalities] vector[n_steps] log_natural;
  array[n_mortalities] vector[n_steps] log_fishing;  // in a closure, an F that did not happen
  array[n_stocks] vector[n_steps] log_level = rep_array(rep_vector(0, n_steps), n_stocks);
  vector[n_series] log_catchability = log_catchability_centre;
  vector[n_observations] log_expected;
  real log_jacobian;
  {
    vector[n_coordinates] deviates = stretched(coordinates, directions, stretches);
    vector[sizes[1]] oldest_deviates = part(deviates, ends, 1);
    vector[sizes[2]] last_year_deviate = part(deviates, ends, 2);
    vector[sizes[3]] natural_deviates = part(deviates, ends, 3);
    vector[sizes[4]] fishing_deviates = part(deviates, ends, 4);
    vector[sizes[5]] level_deviates = part(deviates, ends, 5);
    vector[sizes[6]] recruit_length_deviates = part(deviates, ends, 6);
    vector[n_growths] first_length_deviate = part(deviates, ends, 7);
    vector[sizes[8]] growth_deviates = part(deviates, ends, 8);
    vector[n_catchabilities] catchability_deviate = part(deviates, ends, 9);
    vector[n_candidates] candidate_deviate = part(deviates, ends, 11);
    vector[n_fixed] fixed_share = tanh(FIXED_SCALE * part(deviates, ends, 12));
    vector[n_extra_errors] extra_deviate = part(deviates, ends, 13);
    vector[n_processes] intercept_deviate = part(deviates, ends, 14);
    vector[n_processes] process_sd_deviate = part(deviates, ends, 15);

    intercept = intercept_guess + intercept_scale .* intercept_deviate;
    process_sd = process_sd_min
                 + bounded_softplus(process_sd_deviate, process_sd_knee, process_sd_range);
    coefficient[fixed_effect] = fixed_max .* fixed_share;
    coefficient[candidate_effect] = candidate_coefficient(candidate_deviate, spike, slab);
    extra_log_sd = exp(extra_deviate);
    driver_gap = part(deviates, ends, 10);
    log_jacobian = bounded_softplus_log_slope(process_sd_deviate, process_sd_knee, process_sd_range)
                   + dot_product(times_scaled, log(process_sd))
                   + sum(log1m(square(fixed_share))) + sum(extra_deviate)
                   + candidate_log_slope(candidate_deviate, spike, slab);
    for (s in 1:n_levels) {
      if (!level_anchored[s]) {
        log_level[s] = waves * (LEVEL_SCALE * nth(level_deviates, s, n_steps - 1));
      }
    }
    for (i in 1:n_gaps) {
      driver[gap_year[i], gap_driver[i]] = driver_gap[i];
    }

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
          vector[n_years] oldest_deviate = nth(oldest_deviates, s, n_years);
          log_abundance[top] = log_abundance_guess[top] + ABUNDANCE_SCALE * oldest_deviate;
          if (plus == 0 && max(skipped[top]) > 0) {
            // Where only the long tail of M bounds a leaving class, so does its coordinate.
            vector[n_years] lost = skipped[top] .* exp(-1.5 * oldest_deviate - 1);
            log_abundance[top] -= 1.5 * log1p(lost);
            log_jacobian += sum(log(ABUNDANCE_SCALE + 2.25 * lost ./ (1 + lost)));
          }
          if (plus > 0) {
            matrix[n_steps, 2] own_blend = blended_mortality(
              nth(natural_deviates, plus, n_steps),
              predictor(plus, intercept, coefficient, driver, effects, effect_driver),
              process_sd[plus], unpinned, unpinned, mortality_knee[top]);
            vector[n_steps] natural = col(own_blend, 1);
            real scale = anchored[top] ? FISHING_SCALE : process_sd[FISHING + plus];
            vector[n_steps] deviate = nth(fishing_deviates, plus, n_steps);
            vector[n_steps] log_factor = catch_guess_sd[top] .* deviate + catch_unknown[top]
              .* (intercept[FISHING + plus] + log_level[s] + scale * deviate);
            log_natural[plus] = log(natural);
            log_jacobian += sum(col(own_blend, 2) - log_natural[plus]);
            // Surveys pin a plus group's newcomers; catches alone pin only its make-up.
            if (max(abundance_guess_precision[top]) > 0) {
              group = plus_group(exp(log_abundance[top]), natural, exp(log_factor),
                                 catch_guess[top], fished[top]);
            } else {
              vector[n_steps] log_odds = log_abundance[top, 1:n_steps]
                                         - log_abundance_guess[top - 1, 1:n_steps]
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
            vector[n_steps] deviate = nth(fishing_deviates, m, n_steps);
            vector[n_steps] log_rate = catch_guess_sd[k] .* deviate;
            vector[n_steps] implied = implied_mortality(log_abundance_guess[k, 1:n_steps],
                                                        log_survivors, share_caught[k]);
            if (max(catch_unknown[k]) > 0) {
              real scale = anchored[k] ? FISHING_SCALE : process_sd[FISHING + m];
              log_rate += catch_unknown[k]
                          .* (intercept[FISHING + m] + log_level[s] + scale * deviate);
              implied -= fished[k] .* catch_unknown[k] .* exp(log_rate);
            }
            matrix[n_steps, 2] blend = blended_mortality(
              nth(natural_deviates, m, n_steps),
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
                                  + LENGTH_SCALE
                                    * nth(recruit_length_deviates, measured_of[s], n_years);
          for (wait in 0:(min(top - youngest[s], n_steps) - 1)) {
            int g = growth_of[youngest[s] + wait];
            int p = GROWTH + g;
            start[1:(n_steps - wait)] -= later_length_share[g]
              * (intercept[p] - intercept_guess[p]
                 + process_sd[p] * nth(growth_deviates, g, n_steps)[(wait + 1):n_steps]);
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
              vector[n_steps] log_growth = process_sd[GROWTH + g] * nth(growth_deviates, g, n_steps)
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
        vector[n_steps] pull = rep_vector(0, n_steps);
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
        log_level[s] = waves * (spread .* (spread .* (pull' * waves)'
                                           + nth(level_deviates, s, n_steps - 1)));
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
