/* cc two_goals.c $(pkg-config --cflags --libs labhelm) -lm */
#include <labhelm.h>
#include <math.h>
#include <stdio.h>

int main(void) {
    lh_builder *builder = lh_builder_new();
    lh_builder_add_parameter(builder, &(lh_parameter){.name = "loading", .low = 0.5, .high = 5});
    size_t yield =
        lh_builder_add_output(builder, &(lh_output){.name = "yield", .goal = LH_MAXIMIZE, .has_noise = true});
    size_t price = lh_builder_add_output(builder, &(lh_output){.name = "price", .goal = LH_MINIMIZE});
    lh_builder_set_formula(builder, price, "2 + 3 * loading");
    lh_builder_set_weight(builder, yield, 2);
    lh_error error;
    lh_problem *problem = lh_builder_build(builder, &error);
    lh_builder_free(builder);
    if (!problem) {
        puts(error.message);
        return 1;
    }
    lh_data *data = lh_data_new(problem);
    lh_planner *planner = lh_planner_new(problem, &(lh_method){0}, 1);
    for (int run = 0; run < 10; run++) {
        lh_plan *plan;
        lh_planner_plan(planner, data, 1, &plan);
        const double *loading = lh_plan_point(plan, 0);
        size_t row = lh_data_add(data, loading, LH_RAN, false);
        lh_data_read(data, row, yield, 100 * (1 - exp(-*loading)), NAN);
        lh_plan_free(plan);
    }
    lh_advice *advice;
    if (lh_planner_advise(planner, data, &advice) == LH_OK && lh_advice_front(advice)) {
        const lh_forecast *front = lh_advice_front(advice);
        for (size_t i = 0; i < lh_forecast_count(front); i++)
            printf("loading %.2f: yield %.1f for %.2f\n", *lh_forecast_point(front, i),
                   lh_forecast_output(front, i, yield, LH_MEAN),
                   lh_forecast_output(front, i, price, LH_MEAN));
        printf("compromise %.2f\n", *lh_forecast_point(lh_advice_recommendation(advice), 0));
    }
    lh_advice_free(advice);
    lh_planner_free(planner);
    lh_data_free(data);
    lh_problem_free(problem);
}
