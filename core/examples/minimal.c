/* cc minimal.c $(pkg-config --cflags --libs labhelm) -lm */
#include <labhelm.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    lh_builder *builder = lh_builder_new();
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "x", .high = 1});
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "y", .high = 1});
    size_t gain =
        lh_builder_add_output(builder, &(lh_output){.name = "gain", .goal = LH_MAXIMIZE, .has_noise = true});
    size_t radius = lh_builder_add_output(
        builder, &(lh_output){.name = "radius", .has_max = true, .max = 1, .has_noise = true});
    lh_error error;
    lh_problem *problem = lh_builder_build(builder, &error);
    lh_builder_free(builder);
    if (!problem) {
        puts(error.message);
        return 1;
    }
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    for (int run = 0; run < 15; run++) {
        lh_plan *plan;
        lh_planner_plan(planner, data, 1, &plan);
        const double *p = lh_plan_point(plan, 0);
        size_t row = lh_data_add(data, p, LH_RAN, false);
        lh_data_read(data, row, gain, 3 * p[0] + 4 * p[1], NAN);
        lh_data_read(data, row, radius, hypot(p[0], p[1]), NAN);
        lh_plan_free(plan);
    }
    lh_advice *advice;
    if (lh_planner_advise(planner, data, &advice) == LH_OK && lh_advice_recommendation(advice)) {
        const double *best = lh_forecast_point(lh_advice_recommendation(advice), 0);
        printf("x = %.1f, y = %.1f\n", best[0], best[1]);
    }
    lh_advice_free(advice);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}
